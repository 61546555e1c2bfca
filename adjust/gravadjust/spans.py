"""The one shape in which every method states a correction."""

from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Spans:
    """Consecutive runs of a source's points, each with a correction linear in time or distance.

    Span i starts at point `first[i]` (counted from 0; `first[0]` is 0) and ends before the next.
    Its correction is ``offset_mgal + rate * (x - origin)``, where x is the time in seconds since
    1970 if `by_time`, else the distance along the track in km. `sd_mgal` is the standard error of
    the correction, NaN where there is none.
    """

    first: Ints
    offset_mgal: Floats
    rate: Floats
    origin: Floats
    by_time: Bools
    sd_mgal: Floats

    @classmethod
    def constant(cls, offset_mgal: float, sd_mgal: float = np.nan) -> "Spans":
        """One correction for a whole source."""
        return cls(
            first=np.zeros(1, np.int64),
            offset_mgal=np.array([offset_mgal], np.float64),
            rate=np.zeros(1),
            origin=np.zeros(1),
            by_time=np.zeros(1, np.bool_),
            sd_mgal=np.array([sd_mgal], np.float64),
        )

    def span_of(self, points: Ints) -> Ints:
        """The index of the span that holds each point."""
        return np.searchsorted(self.first, points, side="right") - 1

    def correction_mgal(self, points: Ints, time_s: Floats, distance_km: Floats) -> Floats:
        """The correction at these points. A span with no rate needs neither time nor distance."""
        span = self.span_of(points)
        along = np.where(self.by_time[span], time_s, distance_km) - self.origin[span]
        rate = self.rate[span]
        return self.offset_mgal[span] + np.where(rate == 0, 0.0, rate * along)
