"""A contour map."""

from dataclasses import replace

from gravbank.bank.fields import grids
from gravbank.bank.products.builder import FORMATS, Product, ProductBuilder
from gravbank.bank.products.captions import TITLES, credit
from gravbank.bank.products.grid import gridded, output_size, prepare
from gravbank.bank.products.requests import MapRequest
from gravbank.errors import how_to_install
from gravbank.reports.maps.contours import usual_interval, write_contours

__all__ = ["make", "output_size", "prepare"]


def make(builder: ProductBuilder[MapRequest]) -> Product:
    """Grid the points, and draw or list the contours."""
    request = builder.request
    grid, manifest = gridded(builder)
    title = quantity = TITLES[request.anomaly]
    if request.layer == "error" and grid.sd is not None:
        grid = replace(grid, values=grid.sd)
        title, quantity = f"{title}: standard error", "Standard error"
    interval = request.interval_mgal or usual_interval(grid.values)
    manifest["result"]["interval_mgal"] = interval
    if request.format == "geojson":
        return builder.file(
            FORMATS["geojson"], [write_contours(grid, interval, manifest)], manifest
        )

    from gravbank.reports.maps.coastlines import resolution_for
    from gravbank.reports.maps.contour_map import draw_contour_map
    from gravbank.reports.maps.figures import Caption
    from gravbank.reports.maps.projections import Projection

    builder.progress("Drawing", 0, 1)
    projection = Projection(request.projection, tuple(manifest["result"]["region"]))
    if not resolution_for(projection.region)[1]:
        manifest["notes"].append(
            "Coasts are coarse at this scale without the extra `coastlines` beside the bank: "
            f"{how_to_install('coastlines')}."
        )
    method = request.method.replace("-", " ")
    made = f"Gridded by {method}; contour interval {interval:g} mGal."
    if restored := manifest["result"].get("restored"):
        made += f" {restored}"
    relief = grids.named(builder.bank, request.relief, "elevation") if request.relief else None
    if relief:
        made += f" Shaded relief: {(relief.citation or relief.name).rstrip('.')}."
    if request.show_points:
        made += " Dots mark the measurements."
    title += " at flight level" * builder.airborne
    caption = Caption(
        request.title or title,
        f"{quantity} (mGal)",
        f"{manifest['result']['quantity']} {made} {credit(manifest)}",
    )
    points = builder.points(request.anomaly)
    dots = (points.longitude, points.latitude) if request.show_points else None
    image = draw_contour_map(
        grid,
        interval,
        projection,
        caption,
        request.format,
        dots,
        errors=request.layer == "error",
        relief=relief.sample if relief else None,
    )
    return builder.file(FORMATS[request.format], [image], manifest)
