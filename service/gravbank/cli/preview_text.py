"""A preview, as the terminal shows it."""

from gravbank.bank.curation.preview import CruiseFigures, PreviewView
from gravbank.cli.terminal import print_table, shown

_LARGEST = 5


def print_preview(found: PreviewView) -> None:
    """Print the version's figures beside the preview's, and the worst crossovers that are left."""
    changes = f"its {' and '.join(found.changes)} changed" if found.changes else "nothing changed"
    print(
        f"Preview of {shown(found.source)}, with {changes} since adjustment {found.adjustment}.",
        "The other cruises that you may see are held, and nothing is stored.\n",
        sep="\n",
    )
    version, preview = _column(found.version), _column(found.preview)
    rows = [(name, version[name], preview[name]) for name in version]
    print_table(("", f"adjustment {found.adjustment}", "preview"), rows)
    if found.changes and found.largest_change_mgal is not None:
        print(
            f"\nThe correction changes by {shown(found.rms_change_mgal)} mGal RMS,",
            f"and by {shown(found.largest_change_mgal)} at most.",
        )
    between = [each for each in found.crossovers if each.external]
    if worst := sorted(between, key=lambda each: -abs(each.after_mgal))[:_LARGEST]:
        print()
        print_table(
            ("worst crossovers, with", "at point", "before", "preview"),
            [(it.second_source, it.first_point, it.before_mgal, it.after_mgal) for it in worst],
        )
    for line in found.notes:
        print(f"\n{shown(line)}")


def _column(figures: CruiseFigures) -> dict[str, float | None]:
    return {
        "points in use": figures.points_in_use,
        "mean correction, mGal": figures.mean_correction_mgal,
        "crossovers with others": figures.external.count,
        "  RMS before, mGal": figures.external.rms_before_mgal,
        "  RMS after, mGal": figures.external.rms_after_mgal,
        "crossovers with itself": figures.internal.count,
        "  RMS after those, mGal": figures.internal.rms_after_mgal,
    }
