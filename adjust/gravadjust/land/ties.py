"""Visits to stations, and the gravity differences observed between one visit and the next."""

from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.land.network_result import Network


@dataclass(frozen=True)
class Visits:
    """Runs of readings at one station with one offset, by their first row and their length."""

    first: Ints
    count: Ints

    def mean(self, column: Floats) -> Floats:
        """The plain mean over each visit of a column that follows the network's rows."""
        return np.asarray(np.add.reduceat(column, self.first) / self.count)


@dataclass(frozen=True)
class Ties:
    """Observed differences, `end` less `start`. Adding the two corrections adjusts them."""

    start: Ints
    end: Ints
    set: Ints
    #: The time of the first of the two visits.
    time_s: Floats
    duration_s: Floats
    observed_mgal: Floats
    drift_correction_mgal: Floats
    residual_mgal: Floats


def visits(network: Network) -> Visits:
    """The visits, in the order of the readings."""
    rows = network.rows
    changes = (np.diff(rows.station) != 0) | (np.diff(rows.offset) != 0)
    first = np.flatnonzero(np.r_[True, changes])
    return Visits(first, np.diff(first, append=len(rows.station)))


def setup_factor(network: Network) -> float:
    """How much more whole visits scatter than they would if their readings were independent.

    It is the deviation of unit weight from the visits' mean residuals, over that from all the
    readings. NaN where fewer than five visits are redundant.
    """
    seen, fit, weights = visits(network), network.statistics, network.rows.sd_mgal**-2
    freedom = fit.degrees_of_freedom - (len(weights) - len(seen.first))
    if freedom < 5 or not fit.sd_ratio:
        return np.nan
    squares = seen.count * seen.mean(weights * network.residual_mgal) ** 2 / seen.mean(weights)
    return float(np.sqrt(squares.sum() / freedom) / fit.sd_ratio)


def observed_ties(network: Network) -> Ties:
    """A tie for each two visits that follow each other with no tare between them."""
    rows, seen = network.rows, visits(network)
    tied = np.flatnonzero(np.diff(rows.offset[seen.first]) == 0)

    def change(column: Floats) -> Floats:
        return np.diff(seen.mean(column))[tied]

    return Ties(
        start=rows.station[seen.first[tied]],
        end=rows.station[seen.first[tied + 1]],
        set=rows.set[seen.first[tied]],
        time_s=seen.mean(rows.time_s)[tied],
        duration_s=change(rows.time_s),
        observed_mgal=change(rows.reduced_mgal),
        drift_correction_mgal=-change(network.drift_mgal),
        residual_mgal=change(network.residual_mgal),
    )
