"""The damped least-squares problem by iteration, for large systems that are solved many times."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gravadjust.arrays import Floats

_MOST_STEPS = 2000


def refine(
    design: Any,
    observed: Floats,
    weights: Floats,
    prior_sd: Floats,
    *,
    start: Floats,
    preconditioner: Callable[[Floats], Floats],
    tolerance: float,
) -> Floats:
    """Move `start` to the parameters that `least_squares.solve` gives for these priors.

    `preconditioner` applies an approximate covariance matrix. The iteration ends when the step
    it proposes is shorter than `tolerance` standard errors, in all unknowns together.
    """
    transposed, damping = design.T, prior_sd**-2.0
    x = start.copy()
    gradient = transposed @ (weights * (observed - design @ x)) - damping * x
    direction = preconditioner(gradient)
    size = gradient @ direction
    for _ in range(_MOST_STEPS):
        if size <= tolerance**2:
            return x
        response = transposed @ (weights * (design @ direction)) + damping * direction
        length = size / (direction @ response)
        x += length * direction
        gradient -= length * response
        step = preconditioner(gradient)
        size, before = gradient @ step, size
        direction = step + size / before * direction
    raise np.linalg.LinAlgError("the least-squares iteration does not converge")
