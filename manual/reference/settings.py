"""docs/reference/settings.md, from the models of settings."""

import inspect
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gravadjust import marine
from gravadjust.fields import AltimetrySettings
from gravadjust.land import ScreeningSettings
from gravadjust.terrain.settings import TerrainSettings
from gravadjust.underway import FixSettings
from gravbank.formats.survey.plan import Plan
from gravbank.formats.table import TableOptions
from gravbank.formats.table.gravity.mapping import TableMapping
from gravbank.formats.underway.control import CruiseControl
from gravbank.settings import Settings
from manual.reference.markdown import choices_in, document, link, meaning, table, value

_HEADER = ("Setting", "Default", "Meaning")
#: The variables that are no setting of a bank, and so are read where they are used.
_OTHER_VARIABLES = {
    "GRAVBANK_URL": "The address of a served bank. With it, the everyday commands work on that "
    "bank, and the others refuse to run.",
    "GRAVBANK_TOKEN": "The token that commands send to the bank at `GRAVBANK_URL`.",
    "GRAVBANK_POSTGRES_BIN": "The folder of PostgreSQL's programs, if they are not found.",
    "GRAVBANK_SHARED": "For tests and benchmarks: the [folder of real data](../evidence.md).",
    "GRAVBANK_DB_PASSWORD": "For docker-compose.yml: the password of its database.",
    "GRAVBANK_LISTEN": "For docker-compose.yml: where the API listens, as HOST:PORT.",
}
_SECTIONS: dict[str, tuple[str, type[BaseModel]]] = {
    "Land validation": (
        "These are options of `gravbank validate`, spelt there with hyphens: `--threshold-sd`.",
        ScreeningSettings,
    ),
    "Terrain": (
        "These are options of `gravbank terrain compute`, spelt there with hyphens.",
        TerrainSettings,
    ),
    "Surveys": ("These are the keys of a survey.toml. Paths are relative to that file.", Plan),
    "Underway data": (
        "These are the keys of the control file of `gravbank underway reduce`.",
        CruiseControl,
    ),
    "GPS fixes": (
        "These are options of `gravbank underway fix`, spelt there with hyphens.",
        FixSettings,
    ),
    "Altimetry": (
        "Give these to `gravbank underway altimetry` as `--set KEY=VALUE`.",
        AltimetrySettings,
    ),
    "Table reader": (
        "Every command that reads a table takes these, most often as `--set KEY=VALUE`.",
        TableOptions,
    ),
}


def page() -> str:
    """List every setting with its default and its meaning."""
    headings = ["Environment", "Adjustment", *_SECTIONS]
    blocks = [
        "A setting's name ends in its unit. A blank default is no value, unless the meaning says "
        "how one is found.",
        "\n".join(f"- {link(heading)}" for heading in headings),
        *_environment(),
        *_adjustment(),
    ]
    for heading, (text, model) in _SECTIONS.items():
        blocks += [
            f"## {heading}",
            text,
            *_tables(model, heading, "", {TableOptions: "Table reader"}),
        ]
    more = [
        row for row in _rows(TableMapping) if row[0].strip("`") not in TableOptions.model_fields
    ]
    blocks += ["An ingest takes these as well.", table(_HEADER, more)]
    return document("Settings", *blocks)


def _environment() -> Iterator[str]:
    yield "## Environment"
    yield "Commands, the server and the workers read these variables. An empty one counts as unset."
    rows = [(f"`GRAVBANK_{name[1:].upper()}", *rest) for name, *rest in _rows(Settings)]
    rows += [(value(name), "", text) for name, text in _OTHER_VARIABLES.items()]
    yield table(("Variable", *_HEADER[1:]), rows)


def _adjustment() -> Iterator[str]:
    yield "## Adjustment"
    yield (
        "Give these to `gravbank adjust` as `--set KEY=VALUE`, or in a TOML file. A list takes "
        "commas, and `none` clears a value. The defaults are those of the method `joint`."
    )
    yield table(_HEADER, _rows(marine.Settings))
    yield "### Methods"
    yield "A method is a set of these settings. The methods differ in the following ones."
    methods = [marine.settings_for(method) for method in marine.METHODS]
    rows = [
        (value(name), *(value(getattr(each, name)) or "`none`" for each in methods))
        for name in marine.Settings.model_fields
        if len({getattr(each, name) for each in methods}) > 1
    ]
    yield table(("Setting", *marine.METHODS), rows)


def _tables(
    model: type[BaseModel], section: str, path: str, listed: dict[type, str]
) -> Iterator[str]:
    """Describe a model, and then each table of TOML inside it that is not yet `listed`."""
    rows, inner = [], []
    for (name, field), row in zip(model.model_fields.items(), _rows(model), strict=True):
        if nested := _model_in(field.annotation):
            if nested not in listed:
                listed[nested] = f"{section}: {_toml_heading(path + name, field)}"
                inner.append((nested, f"{path}{name}."))
            heading = listed[nested]
            row = (*row[:2], f"{row[2]} See {link(heading, heading.rpartition(': ')[2])}.")
        rows.append(row)
    yield table(_HEADER, rows)
    for nested, inner_path in inner:
        yield f"### {listed[nested]}"
        yield from _tables(nested, section, inner_path, listed)


def _toml_heading(path: str, field: FieldInfo) -> str:
    container = get_origin(field.annotation)
    if container in (list, tuple):
        return f"`[[{path}]]`"
    return f"`[{path}.NAME]`" if container is dict else f"`[{path}]`"


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _rows(model: type[BaseModel]) -> Iterator[tuple[str, str, str]]:
    schemas = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        # What a factory gives is empty, or depends on the machine.
        has_none = field.default_factory or isinstance(field.default, BaseModel)
        default = "required" if field.is_required() else "" if has_none else value(field.default)
        if "_bytes" in name and field.default % 2**30 == 0:
            default += f" ({field.default // 2**30} GiB)"
        yield value(name), default, meaning(field.description, choices_in(schemas[name]))
