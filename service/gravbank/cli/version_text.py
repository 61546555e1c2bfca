"""A version, as the terminal shows it."""

import textwrap

from gravbank.bank.versions.summary import NetworkView, VersionView
from gravbank.cli.terminal import print_table, shown
from gravbank.schemas import some_of

_NAMED = 8


def print_version(version: VersionView) -> None:
    """Print the verdict, the misfit, the datum, and the sources that were left alone."""
    state = "published" if version.published else "not published"
    print(
        f"Adjustment {version.id}: {version.method}, {_sources(version.source_count)}, {state}.\n"
    )
    if version.verdict:
        print(*(textwrap.fill(shown(line), 100) for line in version.verdict), "", sep="\n")
    if version.external.count or version.internal.count:
        _print_misfit(version)
    elif not version.verdict:
        print("No tracks cross. Land sources get their flags, offsets and terrain corrections.")
    _print_networks(version.networks)
    copies = [f"{copy} (of {original})" for copy, original in version.duplicates.items()]
    for what, names in (
        ("Uncrossed", version.uncrossed),
        ("Excluded", version.excluded),
        ("Copies", copies),
    ):
        if names:
            print(f"{what}: {shown(some_of(names, _NAMED))}")
    if version.review:
        print(version.review.reason)
    for line in version.notes:
        print(f"\n{textwrap.fill(shown(line), 100)}")


def _print_misfit(version: VersionView) -> None:
    rows = [
        (name, it.count, it.rms_before_mgal, it.rms_after_mgal, it.cross_validated_rms_mgal)
        for name, it in (
            ("between sources", version.external),
            ("within a source", version.internal),
        )
    ]
    print_table(("RMS misfit, mGal", "crossovers", "before", "after", "cross-validated"), rows)
    print()


def _print_networks(networks: list[NetworkView]) -> None:
    """Those that the field alone levels share one line, so that the others stand out."""
    levelled = [each for each in networks if each.datum == "reference field"]
    if len(levelled) > 1:
        count = sum(len(each.sources) for each in levelled)
        print(f"{len(levelled)} sub-networks: {_sources(count)}, datum reference field")
        networks = [each for each in networks if each.datum != "reference field"]
    for network in networks[:_NAMED]:
        floats = " (its level floats)" if network.floating else ""
        print(
            f"Sub-network {network.index}: {_sources(len(network.sources))},",
            f"datum {network.datum}{floats}",
        )
    if len(networks) > _NAMED:
        print(f"and {len(networks) - _NAMED} more sub-networks")


def _sources(count: int) -> str:
    return "1 source" if count == 1 else f"{count} sources"
