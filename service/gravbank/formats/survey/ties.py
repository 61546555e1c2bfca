"""GRADJ3's files of gravity differences: .ties and .ties.sort as observed, .ties.adj adjusted."""

import numpy as np

from gravadjust.land.network_result import Estimate
from gravadjust.land.ties import observed_ties
from gravbank.formats.survey.listing import Listing
from gravbank.formats.survey.text import encode

#: The number of all pairs grows as the square of this.
MAX_STATIONS_FOR_ALL_PAIRS = 500
_OBSERVED_TITLE = (
    "   from    /   to       inst.no  date        time     dt(hr) dg(mGal) dD(uGal) dg+dD    dv"
    "   dg+dD+dv"
)


def write_observed_ties(listing: Listing) -> tuple[bytes, bytes]:
    """The ties, each from the lower id to the higher: in order of time, and sorted by name."""
    ties, rank = observed_ties(listing.network), np.argsort(listing.by_id)
    rows = []
    for index, one in enumerate(ties.set.tolist()):
        start, end = ties.start[index], ties.end[index]
        sign = 1 if rank[start] < rank[end] else -1
        names = [listing.name(station) for station in (start, end)[::sign]]
        observed = sign * ties.observed_mgal[index]
        drift = sign * ties.drift_correction_mgal[index]
        residual = sign * ties.residual_mgal[index]
        rows.append(
            f"{names[0]:<12} {names[1]:<12} {listing.meter_number(one):>5}"
            f"  {listing.stamp(ties.time_s[index], one)} {ties.duration_s[index] / 3600:6.3f}"
            f" {observed:z9.4f} {1000 * drift:z5.1f} {observed + drift:z9.4f}"
            f" {1000 * residual:z5.1f} {observed + drift + residual:z9.4f}"
        )
    in_order = [f"{len(rows):5d} ties", _OBSERVED_TITLE, *sorted(rows, key=str.casefold)]
    return encode([_OBSERVED_TITLE, *rows]), encode(in_order)


def write_adjusted_ties(listing: Listing) -> bytes:
    """Every pair of stations; in a large network, the pairs that were observed."""
    order = np.array([*listing.held, *listing.found])
    if len(order) <= MAX_STATIONS_FOR_ALL_PAIRS:
        first, second = np.triu_indices(len(order), 1)
    else:
        ties, rank = observed_ties(listing.network), np.argsort(order)
        first, second = np.unique(np.sort([rank[ties.start], rank[ties.end]], axis=0), axis=1)
    start, end = order[first], order[second]
    difference, sd = listing.network.tie(start, end)
    lines = ["  from     /      to         adj.dg(mGal)+/- std(uGal)"]
    for index in range(len(start)):
        if index and start[index] != start[index - 1]:
            lines.append("")
        lines.append(
            f"{listing.name(start[index]):<12} --> {listing.name(end[index]):<12}"
            f" {difference[index]:z11.4f} +/- {1000 * sd[index]:6.1f}"
            + listing.mark(Estimate(difference[index], sd[index]))
        )
    return encode(lines)
