"""The default estimator: bias, drift, leg offsets, wander and tares in one damped, robust solve.

The correction of a track at time t and distance s along it is::

    c = bias + drift (t - t_middle) + leg(s) + wander(s) + slow_wander(s) + sum of tares before s

It is linear in the unknowns x (`terms`). Four kinds of equation ``A x = y + e`` observe them
(`equations`)::

    crossover   c_first - c_second        = -(g_first - g_second)
    step        c(after) - c(before)      = -(the step that the profile shows)
    control     c(point)                  = the correction that a tie or station asks
    field       c(point)                  = -(the mean of g less the reference field nearby)

Every unknown has a normal prior about zero with variance p, and every row the weight w. A round of
the solve (`fit`) minimises ``sum w (y - A x)^2 + sum x^2 / p`` by conjugate gradients, looks for
one more tare in each track (`tares`), and estimates w and p again from the residuals and the
unknowns (`variances`). After eight rounds, or six with a field, a last solve gives the result, and
the posterior covariance ``(A' W A + P^-1)^-1`` gives its errors (`blocks`).

The anomalies g are those after any repair, and after the corrections of single points that
`gravadjust.marine.field` finds.

docs/methods/joint-adjustment.md has every formula in one place. The method is gravbank's own. A
constant that is said to be chosen by trial was chosen on simulated banks and on the cross-validated
misfit of the 53 real cruises of docs/accuracy.md.
"""
