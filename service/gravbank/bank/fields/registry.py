"""Registering, listing and removing reference fields: grids and harmonic models."""

import shutil
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Literal

from pydantic import Field

from gravadjust.fields.grid import Grid
from gravadjust.fields.harmonics import HarmonicModel
from gravadjust.progress import Progress, silent
from gravbank.bank.core import files, journal
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.fields.request import FieldRequest
from gravbank.bank.fields.tiles import write_tiles
from gravbank.errors import ConflictError, InvalidInputError, NotFoundError
from gravbank.formats.grids.gfc import read_gfc
from gravbank.formats.grids.raster import UNITS, GridOptions, Quantity, Raster, check_range
from gravbank.formats.grids.readers import is_grid, open_grid
from gravbank.formats.grids.writers import GridLabel, write_netcdf_grid
from gravbank.formats.text.opening import Input, open_input, open_inputs
from gravbank.schemas import View, some_of
from gravbank.store import digests, fields
from gravbank.store.database import Session, lock
from gravbank.store.models.fields import FieldGrid, ReferenceField

_ANOMALY_OPTIONS = {"anomaly", "normal_gravity", "atmosphere"}
#: What a grid records of the field that it was made for.
_COPIED = ("name", "quantity", "citation", "normal_gravity", "atmosphere")


class FieldView(View):
    """A reference field. Everyone may read it."""

    name: str
    kind: Literal["grid", "model"]
    quantity: Quantity = Field(
        description="`anomaly`, `normal_gravity` and `atmosphere` apply only to anomalies."
    )
    anomaly: Literal["free_air", "bouguer"]
    normal_gravity: Literal["grs67", "grs80"]
    atmosphere: Literal["included", "excluded"]
    in_use: bool = Field(description="Whether adjustments take it by default.")
    citation: str | None
    details: dict[str, Any] = Field(
        description="The file, and a grid's extent or a model's degree."
    )
    notes: list[str]
    at: datetime


def register(
    bank: Bank,
    caller: Caller,
    request: FieldRequest,
    file_name: str,
    content: Path | bytes,
    provenance: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> FieldView:
    """Check a grid, a zip of its tiles or a .gfc model, and keep it under a name.

    A grid is read a band at a time and stored as tiles, so its size is not bounded by memory.
    """
    caller.require("curator")
    members = open_inputs(content, name=file_name, limits=bank.settings)
    normal_gravity = request.normal_gravity or "grs80"
    field = ReferenceField(
        **request.model_dump(
            include={"name", "quantity", "anomaly", "citation", "variable", "units"}
        ),
        normal_gravity=normal_gravity,
        atmosphere=request.atmosphere or ("included" if normal_gravity == "grs80" else "excluded"),
        grid_id=None,
        actor=caller.name,
        at=datetime.now(UTC),
    )
    with bank.transaction() as session:
        replaced = check_name(session, request)
        if any(map(is_grid, members)):
            _add_grid(session, field, request, members, progress)
        else:
            _add_model(field, request, open_input(content, name=file_name, limits=bank.settings))
        field.in_use = bool(replaced and replaced.in_use)
        if field.in_use:
            check_usable(field)
        kept = files.keep(session, file_name, content)
        field.file_id = kept.id
        field.details |= {"file": file_name, "checksum": kept.checksum}
        field.details |= {"provenance": dict(provenance)} if provenance else {}
        about = {"field": request.name}
        journal.record(
            session, caller, "field", file_name=file_name, checksum=kept.checksum, details=about
        )
        return FieldView.model_validate(session.merge(field))


def register_files(
    bank: Bank,
    caller: Caller,
    request: FieldRequest,
    given: Sequence[tuple[str, Path | BinaryIO]],
    progress: Progress = silent,
) -> FieldView:
    """Register one named file; or several, as the tiles of one grid, which are kept as a zip."""
    (name, first), *others = given
    if isinstance(first, Path) and not others:
        return register(bank, caller, request, name, first, progress=progress)
    with tempfile.TemporaryDirectory(prefix="gravbank-field-") as folder:
        path = Path(folder, "field")
        if others:
            name = f"{request.name}.zip"
            with zipfile.ZipFile(path, "w") as archive:
                for number, (member, source) in enumerate(given, 1):
                    with archive.open(f"{number:03d}/{member}", "w", force_zip64=True) as target:
                        _copy(source, target)
        else:
            with path.open("wb") as target:
                _copy(first, target)
        return register(bank, caller, request, name, path, progress=progress)


def register_grid(
    bank: Bank,
    caller: Caller,
    name: str,
    grid: Grid,
    *,
    provenance: Mapping[str, Any] | None = None,
    **options: Any,
) -> FieldView:
    """Keep a grid that was computed here. `options` are the fields of a `FieldRequest`."""
    request = FieldRequest(name=name, **options)
    if request.quantity == "anomaly":
        request.normal_gravity = system = request.normal_gravity or "grs80"
        label = GridLabel("free_air", f"Free-air anomaly on {system.upper()}", provenance or {})
    else:
        label = GridLabel(request.quantity, request.quantity.title(), provenance or {}, "m")
    return register(bank, caller, request, f"{name}.nc", write_netcdf_grid(grid, label), provenance)


def use(bank: Bank, caller: Caller, name: str) -> None:
    """Choose the field that adjustments take by default. The name `none` leaves them none."""
    caller.require("curator")
    with bank.transaction() as session:
        lock(session, "field in use")
        before = fields.field_in_use(session)
        details = {"field": name, "before": before.name if before else "none"}
        fields.stop_using(session)
        if name != "none":
            lock(session, f"field {row_of(session, name).name}")
            field = row_of(session, name)
            check_usable(field)
            field.in_use = True
        if details["field"] != details["before"]:
            journal.record(session, caller, "field-use", details=details)


def remove(bank: Bank, caller: Caller, name: str) -> None:
    """Take a field off the list, unless a version used it or adjustments take it by default."""
    caller.require("curator")
    with bank.transaction() as session:
        lock(session, f"field {row_of(session, name).name}")
        field = row_of(session, name)
        _check_unused(session, name, "removed")
        if field.in_use:
            raise ConflictError(
                f"Adjustments take the field {name!r} by default; "
                "first choose another with `gravbank field use NAME|none`."
            )
        session.delete(field)
        journal.record(session, caller, "field-remove", details={"field": name})


def sweep_grids(bank: Bank, age: timedelta = files.SWEEP_AGE) -> list[str]:
    """Delete the grids of removed and replaced fields that nothing needs, and name the fields."""
    with bank.transaction() as session:
        return fields.delete_unused_grids(session, age)


def listed(bank: Bank) -> list[FieldView]:
    """List the reference fields, by name."""
    with bank.transaction() as session:
        return [FieldView.model_validate(row) for row in fields.reference_fields(session)]


def get(bank: Bank, name: str) -> FieldView:
    """Describe one reference field."""
    with bank.transaction() as session:
        return FieldView.model_validate(row_of(session, name))


def file_of(bank: Bank, name: str) -> files.File:
    """Find the file that a field was registered from."""
    with bank.transaction() as session:
        file_id = row_of(session, name).file_id
    return files.stored(bank, file_id)


def load_model(bank: Bank, name: str) -> HarmonicModel:
    """Read the coefficients of a field that is a harmonic model."""
    if get(bank, name).kind != "model":
        raise InvalidInputError(f"The field {name!r} is a grid, and not a harmonic model.")
    kept = file_of(bank, name)
    content = b"".join(files.content(bank, kept))
    return read_gfc(open_input(content, name=kept.name, limits=bank.settings)).model


def add_missing_tiles(bank: Bank, name: str) -> int:
    """Store the tiles of a grid that an earlier release kept only as a file. Return their id."""
    with tempfile.TemporaryDirectory(prefix="gravbank-field-") as folder:
        kept = files.restore(bank, file_of(bank, name).id, path := Path(folder, "field"))
        members = open_inputs(path, name=kept.name, limits=bank.settings)
        with bank.transaction() as session:
            lock(session, f"field {name}")
            field = row_of(session, name)
            if field.grid_id is None:
                with open_grid(
                    members, GridOptions("anomaly", field.variable, field.units)
                ) as grid:
                    field.grid_id = _store_tiles(session, field, grid, silent)[0]
            return field.grid_id


def row_of(session: Session, name: str) -> ReferenceField:
    """Find a field's row, or say which fields there are."""
    row = session.get(ReferenceField, name) if name.isprintable() else None
    if row is None:
        known = ", ".join(each.name for each in fields.reference_fields(session)) or "none"
        raise NotFoundError(f"There is no reference field {name!r}. Registered: {known}.")
    return row


def check_name(session: Session, request: FieldRequest) -> ReferenceField | None:
    """Lock a name and refuse it if it is taken. Return the field that is to be replaced, if any."""
    if request.name.lower() in ("none", "null"):
        raise InvalidInputError(f"`{request.name}` stands for no field, and cannot name one.")
    lock(session, f"field {request.name}")
    if (replaced := session.get(ReferenceField, request.name)) is not None:
        if not request.replace:
            raise ConflictError(f"There is a field {request.name!r}; `replace` takes its place.")
        _check_unused(session, request.name, "replaced")
    return replaced


def is_usable(field: ReferenceField | FieldView) -> bool:
    """Tell whether a field can level and check ship tracks."""
    return (field.kind, field.quantity, field.anomaly) == ("grid", "anomaly", "free_air")


def check_usable(field: ReferenceField) -> None:
    """Refuse a field that an adjustment cannot use."""
    if not is_usable(field):
        holds = f"a grid of the {field.quantity}".replace("the anomaly", "Bouguer anomalies")
        raise InvalidInputError(
            f"An adjustment needs a grid of free-air anomalies, and the field {field.name!r} is "
            f"{'a harmonic model' if field.kind == 'model' else holds}. "
            "`gravbank field add egm2008`, with no file, makes a global one."
        )


def _check_unused(session: Session, name: str, done: str) -> None:
    if numbers := fields.versions_using(session, name):
        raise ConflictError(
            f"The field {name!r} cannot be {done}: it was used by adjustment "
            f"{some_of([*map(str, numbers)])}. Register a newer one under another name."
        )


def _add_model(field: ReferenceField, request: FieldRequest, file: Input) -> None:
    if not file.head_lines():
        raise InvalidInputError(f"{file.label}: neither a netCDF grid, a GeoTIFF nor a .gfc model")
    gfc = read_gfc(file)
    if request.model_dump(exclude_defaults=True).keys() - {"name", "citation", "replace"}:
        raise InvalidInputError(f"{file.label} is a model: the options of a grid do not apply.")
    field.kind, field.notes = "model", gfc.notes
    field.details = {
        "model": gfc.name,
        "degree": gfc.model.max_degree,
        "tide_system": gfc.tide_system,
    }


def _add_grid(
    session: Session,
    field: ReferenceField,
    request: FieldRequest,
    members: Sequence[Input],
    progress: Progress,
) -> None:
    given = request.model_dump(exclude_defaults=True).keys()
    if request.quantity != "anomaly" and (wrong := given & _ANOMALY_OPTIONS):
        raise InvalidInputError(f"The option {min(wrong)} applies only to a grid of anomalies.")
    if request.quantity == "anomaly" and request.crs:
        raise InvalidInputError("The option crs applies only to a grid of heights.")
    options = GridOptions(**request.model_dump(include={*GridOptions.__dataclass_fields__}))
    tiles = [each for each in members if is_grid(each)]
    with open_grid(tiles, options) as raster:
        field.grid_id, least, most = _store_tiles(session, field, raster, progress)
    check_range(raster, request.quantity, least, most)
    field.kind, field.notes = "grid", [*raster.notes]
    if others := [each.name for each in members if each not in tiles]:
        field.notes.append(f"not grids, and so passed over: {some_of(others)}")
    if request.quantity == "anomaly" and request.normal_gravity is None:
        field.notes.append(
            "normal_gravity was not given, so the anomalies are taken to be on GRS80, "
            f"with the atmospheric correction {field.atmosphere}"
        )
    field.details = {
        "variable": raster.variable,
        **_place(raster),
        "columns": len(raster.x),
        "rows": len(raster.y),
        f"range_{UNITS[request.quantity][0].lower()}": [round(least, 2), round(most, 2)],
    }


def _store_tiles(
    session: Session, field: ReferenceField, raster: Raster, progress: Progress
) -> tuple[int, float, float]:
    """Store a grid, and return its id and its least and greatest value."""
    copied = {name: getattr(field, name) for name in _COPIED}
    grid = FieldGrid(**copied, x=raster.x, y=raster.y, crs=raster.crs, wraps=raster.wraps)
    session.add(grid)
    session.flush()
    advance = partial(progress, f"Storing {field.name}")
    least, most = write_tiles(session, grid.id, raster, advance)
    digests.record(session, "grid", grid.id)
    return grid.id, least, most


def _place(raster: Raster) -> dict[str, Any]:
    """Describe where a grid lies: its box in degrees, and its projection if it has one."""
    box = (
        raster.x[0],
        raster.y[0],
        raster.x[0] + 360 if raster.wraps else raster.x[-1],
        raster.y[-1],
    )
    about = {}
    if raster.crs:
        import pyproj

        about["crs"] = pyproj.CRS(raster.crs).name
        box = pyproj.Transformer.from_crs(raster.crs, 4326, always_xy=True).transform_bounds(*box)
    return {"bbox": [round(float(edge), 6) for edge in box]} | about


def _copy(source: Path | BinaryIO, target: Any) -> None:
    with source.open("rb") if isinstance(source, Path) else source as stream:
        shutil.copyfileobj(stream, target, 2**20)
