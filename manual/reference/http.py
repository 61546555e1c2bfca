"""docs/reference/http.md, from the OpenAPI documents and the routes' dependencies."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fastapi.dependencies.models import Dependant

from gravbank.api import ogc_definition
from gravbank.api.app import create_app
from gravbank.api.dependencies import RequiredRole
from gravbank.bank.selection.request import Selection
from gravbank.discovery import modules_of
from manual.reference.markdown import (
    choices_in,
    document,
    link,
    meaning,
    paragraphs,
    sentence,
    table,
    value,
)

Json = dict[str, Any]
_INTRODUCTION = """\
A running bank serves this API's OpenAPI document at `/openapi.json`, with the schema of every
answer, and a page on which to try it at `/docs`. The built site lists those schemas on this page.
The map and the workbench are at `/`.

Each route names the least role that may call it. Send a token as `Authorization: Bearer TOKEN`.
Whatever the route, an answer holds only the data that the caller may see. An error is an RFC 9457
problem document. A route that answers 202 has started a job: poll the address in `Location`. A list
that comes in pages has `items` and `next`: pass `next` as `after` until it is null."""
_PLACES = {"application/json": "the JSON body", "multipart/form-data": "the form"}
#: A longer list of parameters than this is given once, and then linked to.
_SHORT = 4


@dataclass(frozen=True)
class _Parameter:
    name: str
    place: str
    meaning: str


def page(*, schemas: bool = False) -> str:
    """List every route with its role and its parameters, and for the site the answers' schemas."""
    api = create_app().openapi()
    routes = {
        f"{method.upper()} {path}": operation
        for path, operations in api["paths"].items()
        for method, operation in operations.items()
    }
    taken = {route: [*_parameters(api, operation)] for route, operation in routes.items()}
    selection = [it for it in taken["GET /v1/selection"] if it.name in Selection.model_fields]
    uses = Counter(it for each in taken.values() for it in each if it.place == "the path")
    meanings = Counter(it.name for it in uses)
    common = [it for it, count in uses.items() if count > 1 and meanings[it.name] == 1]
    subjects = defaultdict(list)
    for route, operation in routes.items():
        subjects[operation["tags"][0].capitalize()].append(route)

    blocks = [
        _INTRODUCTION,
        "Subjects: " + ", ".join(map(link, [*sorted(subjects), "OGC API - Features"])) + ".",
        "## Common parameters",
        "These mean the same in every path that has them.",
        _table(common),
        "### The selection",
        "These choose the points that a route works on. A point must meet every condition.",
        _table(selection),
    ]
    least, listed = roles(), dict[tuple[tuple[str, str], ...], str]()
    for subject in sorted(subjects):
        blocks.append(f"## {subject}")
        for route in subjects[subject]:
            answers = _answers(routes[route], linked=schemas)
            blocks += [f"### {route}", " ".join(paragraphs(routes[route].get("description")))]
            blocks.append(f"**Role:** {least[route]}. **Answers:** {answers}.")
            own = [it for it in taken[route] if it not in common]
            blocks += _takes(route, own, selection, listed)
    blocks += _ogc()
    if schemas:
        blocks += _schemas(api)
    return document("HTTP API", *blocks)


def roles() -> dict[str, str]:
    """Give the least role of each route, as its dependencies require it."""

    def required(dependant: Dependant) -> str | None:
        if isinstance(dependant.call, RequiredRole):
            return dependant.call.role
        return next(filter(None, map(required, dependant.dependencies)), None)

    return {
        f"{method} {route.path}": required(route.dependant) or "anyone"
        for module in modules_of("gravbank.api.routes")
        for route in module.router.routes
        for method in route.methods
    }


def _parameters(api: Json, operation: Json) -> Iterator[_Parameter]:
    for each in operation.get("parameters", ()):
        place = f"the {each['in']}"
        said = _meaning(api, each | each["schema"], each["required"] and each["in"] != "path")
        yield _Parameter(each["name"], place, said)
    sent = operation.get("requestBody", {})
    for media_type, content in sent.get("content", {}).items():
        body = _resolved(api, content["schema"].get("anyOf", [content["schema"]])[0])
        for name, field in body["properties"].items():
            said = _meaning(api, field, sent.get("required") and name in body.get("required", ()))
            yield _Parameter(name, _PLACES[media_type], said)


def _meaning(api: Json, field: Json, required: bool) -> str:
    said = meaning(
        field.get("description"), choices_in(_resolved(api, field)), field.get("default")
    )
    return f"{said} Required." if required else said


def _resolved(api: Json, schema: Json) -> Json:
    name = schema.get("$ref", "").rpartition("/")[2]
    return dict(api["components"]["schemas"][name]) if name else schema


def _takes(
    route: str,
    parameters: list[_Parameter],
    selection: list[_Parameter],
    listed: dict[tuple[tuple[str, str], ...], str],
) -> Iterator[str]:
    """Describe a route's parameters. A long list that an earlier route has is only linked to."""
    selecting = {(it.name, it.meaning) for it in selection}
    for place in dict.fromkeys(it.place for it in parameters):
        here = [it for it in parameters if it.place == place]
        key = tuple((it.name, it.meaning) for it in here)
        if len(key) > _SHORT and listed.setdefault(key, route) != route:
            yield f"It takes the options of {link(listed[key])}, in {place}."
            continue
        if {it.name for it in selection} <= {it.name for it in here}:
            here = [it for it in here if (it.name, it.meaning) not in selecting]
            more = " and the following" if here else ""
            yield f"It takes [the selection](#the-selection){more}, in {place}."
        yield _table(here, f"In {place}")


def _table(parameters: list[_Parameter], heading: str = "Parameter") -> str:
    return table((heading, "Meaning"), [(value(it.name), it.meaning) for it in parameters])


def _answers(operation: Json, *, linked: bool) -> str:
    answers = []
    for status, response in sorted(operation["responses"].items()):
        if status < "400":
            content = response.get("content", {})
            schema = content.get("application/json", {}).get("schema")
            kinds = [_type(schema, linked)] if schema else [value(it) for it in content]
            what = " or ".join(kinds).replace("`*/*`", "a file")
            answers.append(f"{status} with {what}" if what else status)
    return ", or ".join(answers)


def _type(schema: Json, linked: bool) -> str:
    if name := schema.get("$ref", "").rpartition("/")[2]:
        paged = re.fullmatch(r"Page_(\w+)_", name)
        name = paged[1] if paged else name
        shown = link(f"Schema {name}", value(name)) if linked else value(name)
        return f"a page of {shown}" if paged else shown
    if "items" in schema:
        return f"a list of {_type(schema['items'], linked)}".replace("of string", "of strings")
    if "anyOf" in schema:
        return " or ".join(_type(each, linked) for each in schema["anyOf"])
    if choices := choices_in(schema):
        return " or ".join(map(value, choices))
    kind = str(schema.get("format") or schema.get("type", "any value"))
    return "an object" if kind == "object" else kind


def _ogc() -> Iterator[str]:
    api = ogc_definition.definition("/ogc")
    yield "## OGC API - Features"
    yield (
        "Anyone may call these. They have an OpenAPI 3.0 document of their own, and "
        "`/ogc/api.html` also lists the properties of each collection."
    )
    rows = [
        (f"`GET /ogc{path}`", sentence(each["get"]["summary"]))
        for path, each in api["paths"].items()
    ]
    yield table(("Route", "Gives"), rows)
    query = [
        _Parameter(name, "the query", _meaning(api, each | each["schema"], required=False))
        for name, each in api["components"]["parameters"].items()
        if each["in"] == "query"
    ]
    yield _table(query, "In the query of `items`")


def _schemas(api: Json) -> Iterator[str]:
    yield "## Schemas"
    answers = {
        name: schema
        for name, schema in api["components"]["schemas"].items()
        if not name.startswith("Page_")
    }
    for name, schema in answers.items():
        yield f"### Schema {name}"
        yield from paragraphs(schema["description"])[:1] if "description" in schema else ()
        rows = [
            (
                value(field),
                _type(each, linked=True),
                sentence(each["description"]) if "description" in each else "",
            )
            for field, each in schema.get("properties", {}).items()
        ]
        yield table(("Field", "Type", "Meaning"), rows) or _type(schema, linked=True)
