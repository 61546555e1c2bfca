"""GRADJ3's residual files: .resi by reading, .resi.mean by visit, and resid4hist.dat."""

from collections.abc import Iterator

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.land.network_result import Estimate
from gravadjust.land.ties import Visits, visits
from gravbank.formats.survey.listing import Listing
from gravbank.formats.survey.text import encode

#: GRADJ3 counts gravity from here, so the offsets that it prints are against this level.
_GRAVITY_BIAS_MGAL = 981_000.0
_READING_TITLES = (
    " === Residuals of the readings with tare and drift info ===",
    " " + "-" * 112,
    " station                      instr.  oID  red.obs            drift    res  st.res   red.no"
    "   res.plot    station",
    "      ID     date,      time     ID         (mGal)   weight  |---(uGal)---|     tau-test"
    "   ({:2g} uGal/div)  name",
    " " + "-" * 112,
)
_VISIT_TITLES = (
    " === AVERAGED readings, residuals etc with tare and drift info ===",
    " " + "-" * 118,
    " station                      instr. seqno  oID  red.obs             drift   res  st.res"
    "   red.no   res.plot    station",
    "      ID     date,     time      ID               (mGal)   weight  |---(uGal)---|     tau-test"
    "   ({:2g} uGal/div)  name",
    " " + "-" * 118,
)


def write_resi(listing: Listing, *, by_visit: bool = False) -> bytes:
    """The residuals, between the lines that give each drift, tare and RMS."""
    network = listing.network
    fit, rows = network.statistics, network.rows
    every = np.arange(len(rows.set))
    groups = visits(network) if by_visit else Visits(every, np.ones_like(every))
    titles = _VISIT_TITLES if by_visit else _READING_TITLES
    lines = [
        f"{listing.printing.project}.proj",
        " " + "-" * 63,
        " Critical values for parameter and residual statistical tests:",
        f" conf.level={network.settings.confidence:6.2f}, t-crit={fit.t_critical:6.2f},"
        f" tau-crit={fit.tau_critical:6.2f}",
        "",
        *(title.format(listing.printing.plot_step_ugal) for title in titles),
    ]
    meters = [network.sets[index].meter for index in rows.set.tolist()]
    drift_start = meter_start = sequence = 0
    for row, count, text in zip(groups.first, groups.count, _values(listing, groups), strict=True):
        if row == drift_start:
            lines += _drift(listing, rows.drift[row])
        if row == 0 or rows.offset[row] != rows.offset[row - 1]:
            lines.append(_offset(listing, rows.offset[row]))
        sequence += 1
        counted = f" {sequence:5d}" if by_visit else ""
        lines.append(f"{text[0]}{counted} {rows.number[row]:5d}{text[1]}")
        end = row + count
        if end == len(meters) or rows.drift[end] != rows.drift[row]:
            rms, weighted = _rms(listing, slice(drift_start, end))
            lines += [f"Set RMS of res: {rms}", f"   WRMS of res: {weighted}", " " + "-" * 28]
            drift_start = end
        if end == len(meters) or meters[end] != meters[row]:
            rms, weighted = _rms(listing, slice(meter_start, end))
            lines.append(f"Total(prev sets) RMS of residuals: {rms}")
            lines += [f"                WRMS of residuals: {weighted}", "-" * 48]
            meter_start, sequence = end, 0
    return encode(lines)


def write_histogram_data(listing: Listing) -> bytes:
    """A column of the readings' residuals, in microgal."""
    return encode(f"{1000 * value:z8.1f}" for value in listing.network.residual_mgal.tolist())


def _values(listing: Listing, groups: Visits) -> Iterator[tuple[str, str]]:
    """Each row's text before and after its numbers."""
    network = listing.network
    rows = network.rows
    # The drift is shown from the last tare on.
    drift = network.drift_mgal - network.drift_mgal[np.searchsorted(rows.offset, rows.offset)]
    columns: tuple[Floats, ...] = (
        rows.time_s,
        rows.reduced_mgal,
        listing.printing.unit_sd_mgal / rows.sd_mgal,
        1000 * drift,
        1000 * network.residual_mgal,
        network.standardised,
        network.redundancy,
    )
    means = np.column_stack([groups.mean(column) for column in columns]).tolist()
    places = zip(rows.station[groups.first].tolist(), rows.set[groups.first].tolist(), strict=True)
    for (station, one), values in zip(places, means, strict=True):
        time_s, reduced, root_weight, drift_ugal, residual, tau, redundancy = values
        mark = " !" if tau > network.statistics.tau_critical else "  "
        plot = text_plot(residual / listing.printing.plot_step_ugal)
        yield (
            f"{network.stations[station]:>8}  {listing.stamp(time_s, one)}"
            f" {listing.meter_number(one):>4}",
            f" {reduced:10.4f} {root_weight**2:6.2f} {drift_ugal:z8.1f} {residual:z6.1f}"
            f" {tau:6.1f}{mark}{redundancy:7.1f} {plot}"
            f" {listing.name(station)}",
        )


def text_plot(steps: float) -> str:
    """A residual as a star up to six places from the axis, or an X if it is off the scale."""
    cells = list("      !      ")
    place = round(steps)
    cells[6 + max(-6, min(6, place))] = "*" if abs(place) <= 6 else "X"
    return "".join(cells)


def _drift(listing: Listing, index: int) -> Iterator[str]:
    terms = listing.network.drifts[index]
    if terms:
        yield f" DRIFT degree = {len(terms)}"
    for power, term in enumerate(terms, 1):
        yield (
            f" DRIFT of{power:3d} order: {1000 * term.value:9.1f} +/- {1000 * term.sd:9.1f}"
            f" uGal/day^{power} {_tested(listing, term)}"
        )


def _offset(listing: Listing, index: int) -> str:
    network = listing.network
    if tare := network.tares_mgal[index]:
        return (
            f"              TARE: {1000 * tare.value:9.1f} +/- {1000 * tare.sd:6.1f} uGal"
            f"   {_tested(listing, tare)}"
        )
    offset = network.offsets_mgal[index]
    value = (
        offset.value + _GRAVITY_BIAS_MGAL * bool(network.fixed) - listing.printing.reading_bias_mgal
    )
    return f" BIAS parameter: {1000 * value:14.1f} +/- {1000 * offset.sd:6.1f} uGal"


def _tested(listing: Listing, estimate: Estimate) -> str:
    return f"(t-stat={estimate.t:6.2f}){listing.mark(estimate)}"


def _rms(listing: Listing, rows: slice) -> tuple[str, str]:
    squares = (1000 * listing.network.residual_mgal[rows]) ** 2
    weighted = np.average(squares, weights=listing.network.rows.sd_mgal[rows] ** -2)
    return f"{squares.mean() ** 0.5:8.1f} uGal", f"{weighted**0.5:8.1f} uGal"
