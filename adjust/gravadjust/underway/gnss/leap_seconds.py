"""GPS time less UTC."""

import numpy as np

from gravadjust.arrays import Floats

#: The months that began with a new leap second behind them (IERS Bulletin C).
_MONTHS = (
    *("1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01", "1992-07"),
    *("1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07"),
    *("2015-07", "2017-01"),
)
_STEPS_S = np.array(_MONTHS, "datetime64[s]").astype(np.float64) + np.arange(1, len(_MONTHS) + 1)


def gps_less_utc_s(gps_time_s: Floats, *, stated: int | None = None) -> Floats:
    """The leap seconds at each GPS time. Past the table's end, a larger `stated` count wins."""
    count = np.searchsorted(_STEPS_S, gps_time_s, "right").astype(np.float64)
    return np.where(count == len(_MONTHS), max(len(_MONTHS), stated or 0), count)
