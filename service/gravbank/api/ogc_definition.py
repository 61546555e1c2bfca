"""The OpenAPI 3.0 definition of /ogc. The standard asks for 3.0, and FastAPI writes only 3.1."""

from importlib.metadata import version
from typing import Any

import pyarrow as pa

from gravbank.api import problems
from gravbank.api.responses import VERSION_HEADER
from gravbank.bank.gis.features.collections import COLLECTIONS, Collection
from gravbank.bank.gis.features.query import MAX_LIMIT, Options, PageRequest
from gravbank.columns import Column
from gravbank.reports import html

Json = dict[str, Any]
TITLE = "gravbank"
DESCRIPTION = "Land, sea and airborne gravity, validated and adjusted, as OGC API - Features."
JSON, GEOJSON, SCHEMA, HTML = (
    "application/json",
    "application/geo+json",
    "application/schema+json",
    "text/html",
)
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"

_TEXT: Json = {"type": "string"}
_FIELDS = {field.alias or name: field for name, field in PageRequest.model_fields.items()}
_QUERY_SCHEMAS: dict[str, Json] = {
    "bbox": {
        "type": "array",
        "minItems": 4,
        "maxItems": 6,
        "oneOf": [{"minItems": count, "maxItems": count} for count in (4, 6)],
        "items": {"type": "number"},
    },
    "datetime": _TEXT,
    "limit": {
        "type": "integer",
        "minimum": 1,
        "maximum": MAX_LIMIT,
        "default": _FIELDS["limit"].default,
    },
    "after": _TEXT,
    "skip": {"type": "array", "items": _TEXT},
    "filter": _TEXT,
    "density_kg_m3": {"type": "number", "minimum": 1000, "maximum": 4000, "default": 2670},
    "source": {"type": "array", "items": _TEXT},
    "adjustment": _TEXT | {"pattern": "^(published|none|[1-9][0-9]*)$", "default": "published"},
    **{
        name: _TEXT | {"enum": field["enum"] if "enum" in field else [field["const"]]}
        for name, field in PageRequest.model_json_schema()["properties"].items()
        if "enum" in field or "const" in field
    },
}
_PATH_SCHEMAS: dict[str, Json] = {
    "collectionId": _TEXT | {"enum": [*COLLECTIONS]},
    "featureId": _TEXT,
}
_ONE = "/collections/{collectionId}"
#: Each path's operation, summary, media type and the members that its reply always has.
_PATHS = {
    "/": ("getLandingPage", "Links to the rest", JSON, "links"),
    "/conformance": ("getConformance", "The conformance classes met", JSON, "conformsTo"),
    "/api": ("getDefinition", "The OpenAPI definition", OPENAPI, "openapi paths"),
    "/api.html": ("getDocumentation", "The definition, to read", HTML, ""),
    "/collections": ("getCollections", "The collections", JSON, "links collections"),
    _ONE: ("describeCollection", "One collection", JSON, "id links"),
    f"{_ONE}/schema": ("getSchema", "The types of its properties", SCHEMA, "type properties"),
    f"{_ONE}/queryables": ("getQueryables", "What a filter may name", SCHEMA, "type properties"),
    f"{_ONE}/items": ("getFeatures", "A page of features", GEOJSON, "type features links"),
    f"{_ONE}/items/{{featureId}}": (
        "getFeature",
        "One feature",
        GEOJSON,
        "type id geometry properties links",
    ),
}
_ERRORS = {
    "400": "A parameter is unknown or not valid.",
    "401": "The token is not valid.",
    "404": "There is no such collection, feature, source or version.",
    "409": "The source being read was replaced.",
    "413": "The query took too long.",
    "429": "Too many requests.",
    "500": "The bank failed.",
    "503": "The database is not available.",
}


def definition(root: str) -> Json:
    """The definition of the service at this address."""
    problem = {"schema": {"$ref": "#/components/schemas/problem"}}
    return {
        "openapi": "3.0.3",
        "info": {"title": TITLE, "description": DESCRIPTION, "version": version("gravbank")},
        "servers": [{"url": root}],
        "security": [{}, {"token": []}, {"password": []}],
        "paths": {path: {"get": _operation(path)} for path in _PATHS},
        "components": {
            "parameters": {name: _parameter(name) for name in (*_PATH_SCHEMAS, *_FIELDS)},
            "responses": {
                status: {"description": text, "content": {problems.MEDIA_TYPE: problem}}
                for status, text in _ERRORS.items()
            },
            "schemas": {"problem": problems.Problem.model_json_schema()},
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "password": {"type": "http", "scheme": "basic"},
            },
        },
    }


def documentation() -> str:
    """The same as an HTML page, with the properties of each collection."""
    blocks = [
        DESCRIPTION,
        "Open data needs no token. For more, send the header Authorization: Bearer TOKEN, or give "
        "the token as the password of Basic authentication, with any user name.",
        html.heading("Paths"),
        html.table(
            ["GET /ogc", "Gives", "As", "Query parameters"],
            [(path, *it[1:3], ", ".join(_query_names(path))) for path, it in _PATHS.items()],
        ),
        html.heading("Query parameters"),
        html.facts({name: field.description for name, field in _FIELDS.items()}),
        html.heading("Errors"),
        html.facts(_ERRORS),
    ]
    for each in COLLECTIONS.values():
        rows = [(it.name, _property(it)["type"], it.meaning) for it in each.properties]
        blocks += [html.heading(f"Collection {each.id}"), each.description]
        blocks.append(html.table(["Property", "Type", "Meaning"], rows))
    return html.page(f"{TITLE}: OGC API - Features", *blocks)


def feature_schema(collection: Collection) -> Json:
    """The schema of a feature. GDAL takes the types of fields from it, not from a first page."""
    geometry = {"type": _TEXT | {"enum": [collection.geometry]}}
    properties = {column.name: _property(column) for column in collection.properties}
    return {
        "title": collection.title,
        "type": "object",
        "properties": {
            "id": _TEXT,
            "geometry": {"type": "object", "properties": geometry},
            "properties": {"type": "object", "required": [*properties], "properties": properties},
        },
    }


def queryables(collection: Collection, address: str) -> Json:
    """The schema of the properties that a filter may name, which are all of them."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": address,
        "title": collection.title,
        "type": "object",
        "properties": {column.name: _property(column) for column in collection.properties},
        "additionalProperties": False,
    }


def _property(column: Column) -> Json:
    """In the dialect of OpenAPI 3.0: GDAL does not read a list of types."""
    kind = _TEXT
    if pa.types.is_timestamp(column.type):
        kind = _TEXT | {"format": "date-time"}
    elif pa.types.is_boolean(column.type):
        kind = {"type": "boolean"}
    elif column.type != pa.string():
        kind = {"type": "integer" if pa.types.is_integer(column.type) else "number"}
    return kind | {"nullable": True, "description": column.meaning}


def _operation(path: str) -> Json:
    operation, summary, media_type, members = _PATHS[path]
    names = [name for name in _PATH_SCHEMAS if f"{{{name}}}" in path] + _query_names(path)
    schema = {"type": "object", "required": members.split()} if members else _TEXT
    success: Json = {"description": summary, "content": {media_type: {"schema": schema}}}
    if path.endswith("/items"):
        applied = {"description": "The version applied, or `none`.", "schema": _TEXT}
        success["headers"] = {VERSION_HEADER: applied}
    return {
        "operationId": operation,
        "summary": summary,
        "parameters": [{"$ref": f"#/components/parameters/{name}"} for name in names],
        "responses": {
            "200": success,
            **{status: {"$ref": f"#/components/responses/{status}"} for status in _ERRORS},
        },
    }


def _query_names(path: str) -> list[str]:
    return [*(_FIELDS if path.endswith("/items") else Options.model_fields)]


def _parameter(name: str) -> Json:
    if name in _PATH_SCHEMAS:
        return {"name": name, "in": "path", "required": True, "schema": _PATH_SCHEMAS[name]}
    return {
        "name": name,
        "in": "query",
        "description": _FIELDS[name].description,
        "required": False,
        "schema": _QUERY_SCHEMAS[name],
        "style": "form",
        "explode": name in ("source", "skip"),
    }
