"""Standard errors of the joint solve, at a cost in proportion to its size."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.estimation.conjugate_gradients import refine
from gravadjust.marine.joint.blocks import Blocks

#: As many draws as hold this many numbers, within these bounds.
_NUMBERS, _LEAST_DRAWS, _MOST_DRAWS = 150_000, 24, 100
_TOLERANCE = 0.05
#: Draws that are solved for together, at the cost of memory.
_AT_ONCE = 12


def variance_of(
    functions: Any,
    design: Any,
    weight: Floats,
    prior_variance: Floats,
    blocks: Blocks,
    preconditioner: Callable[[Floats], Floats],
) -> Floats:
    """The posterior variance of linear functions, each of one track's unknowns.

    It is the variance with all other tracks known, which is exact, plus what their errors pass
    on, which is averaged over seeded draws from the posterior. With n draws a standard error is
    itself uncertain by at most 1 / sqrt(2 n). Factoring the world's normal matrix instead would
    fill it: every cruise joins distant parts of the network.
    """
    rng, prior_sd = np.random.default_rng(0), np.sqrt(prior_variance)
    blocks.update(weight, prior_variance, np.zeros((2, len(weight))))
    draws = int(np.clip(_NUMBERS // max(len(prior_sd), 1), _LEAST_DRAWS, _MOST_DRAWS))
    passed_on = np.zeros(functions.shape[0])
    noise_sd = 1 / np.sqrt(np.where(weight > 0, weight, np.inf))
    for done in range(0, draws, _AT_ONCE):
        normal = rng.normal(size=(min(_AT_ONCE, draws - done), len(weight) + len(prior_sd)))
        noise, mean = np.split((normal * np.r_[noise_sd, prior_sd]).T.copy(), [len(weight)])
        own = blocks.apply(design.T @ (weight[:, None] * noise) + mean / prior_variance[:, None])
        draw = mean + refine(
            design,
            noise - design @ mean,
            weight,
            prior_sd,
            start=own - mean,
            preconditioner=preconditioner,
            tolerance=_TOLERANCE,
        )
        passed_on += ((functions @ (draw - own)) ** 2).sum(axis=1)
    return blocks.variance_of(functions) + passed_on / draws
