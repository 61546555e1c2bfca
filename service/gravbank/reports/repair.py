"""The plot of a repair."""

import io
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from gravadjust.arrays import Floats
from gravbank.reports.version_figures import AFTER, BEFORE, FIELD


def repair_plot(curves: Mapping[str, Floats], title: str, field: str | None, format_: str) -> bytes:
    """Plot a source along its track before and after a repair, each over the field."""
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    figure.suptitle(textwrap.fill(title, 125), fontsize=10, parse_math=False, x=0.01, ha="left")
    along = curves["distance_km"]
    for axes, when, colour in zip(
        figure.subplots(2, sharex=True), ("before", "after"), (BEFORE, AFTER), strict=True
    ):
        values, reference = curves[f"{when}_mgal"], curves[f"field_{when}_mgal"]
        label, difference = f"{when.title()} the repair", values - reference
        if np.isfinite(difference).any():
            axes.plot(
                along, reference, color=FIELD, linewidth=1.6, alpha=0.5, label=f"Field {field}"
            )
            label += f": {np.sqrt(np.nanmean(difference**2)):.1f} mGal RMS from the field"
        axes.plot(along, values, color=colour, linewidth=0.7, label=label)
        axes.set_ylabel("Free-air anomaly (mGal)")
        axes.legend(
            frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0)
    axes.set_xlabel("Distance along the track (km)")
    figure.savefig(image := io.BytesIO(), format=format_, dpi=120)
    return image.getvalue()
