"""Least squares, collocation and statistical tests: one of each."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use

if TYPE_CHECKING:
    from gravadjust.estimation.collocation import collocate
    from gravadjust.estimation.covariance import Markov
    from gravadjust.estimation.least_squares import (
        SingularSystemError,
        Solution,
        solve,
        solve_robust,
    )

__all__ = ["Markov", "SingularSystemError", "Solution", "collocate", "solve", "solve_robust"]

__getattr__ = on_first_use(
    __name__,
    Markov="covariance",
    SingularSystemError="least_squares",
    Solution="least_squares",
    collocate="collocation",
    solve="least_squares",
    solve_robust="least_squares",
)
