"""What was released stays. `python -m tests.interface.snapshot` records an addition."""

import json

from tests.interface import snapshot


def facts(document):
    """What a client may rely on, and what is demanded of it."""
    offered, demanded = set(), set()

    def describe(place, schema, sent, within=()):
        if name := schema.get("$ref", "").rpartition("/")[2]:
            if name not in within:
                describe(place, document["components"]["schemas"][name], sent, (*within, name))
            return
        offered.update(
            f"{place} is {it}" for it in schema.get("enum") or [schema.get("type")] if it
        )
        if sent and "default" in schema:
            offered.add(f"{place} defaults to {schema['default']}")
        if sent:
            demanded.update(f"{place}.{name}" for name in schema.get("required", ()))
        for name, inner in schema.get("properties", {}).items():
            offered.add(f"{place}.{name}")
            describe(f"{place}.{name}", inner, sent, within)
        for inner in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
            describe(place, inner, sent, within)

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method} {path}"
            for parameter in operation.get("parameters", ()):
                describe(f"{route} ?{parameter['name']}", parameter["schema"], sent=True)
                demanded.update([f"{route} ?{parameter['name']}"] * parameter["required"])
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                describe(f"{route} {kind}", body["schema"], sent=True)
            for status, response in operation["responses"].items():
                offered.add(f"{route} {status}")
                for kind, body in response.get("content", {}).items():
                    describe(f"{route} {status} {kind}", body.get("schema", {}), sent=False)
    return offered, demanded


def test_no_route_parameter_or_field_is_lost_and_none_is_newly_required():
    recorded = json.loads(snapshot.OPENAPI.read_text())
    (promised, was_demanded), (offered, demanded) = facts(recorded), facts(snapshot.openapi())
    assert len(promised) > 1000
    assert sorted(promised - offered) == []
    assert sorted(it for it in demanded - was_demanded if it.split()[1] in recorded["paths"]) == []
    assert sorted(offered - promised) == [], "record the additions"


def test_no_command_option_export_column_or_setting_is_lost():
    promised, offered = set(snapshot.NAMES.read_text().splitlines()), set(snapshot.names())
    assert sorted(promised - offered) == []
    assert sorted(offered - promised) == [], "record the additions"
