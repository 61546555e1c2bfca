"""Schemathesis makes requests from the OpenAPI document, valid and not; none may give a 500."""

import pytest
import schemathesis
from hypothesis import Phase, given, settings, strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error

from gravbank.bank.admin import tokens
from tests.support.api import openapi
from tests.support.banks import ADMIN, add_line, adjust
from tests.support.servers import environment, serving

DOCUMENT = openapi()
KNOWN = {"source_id": "east", "adjustment_id": 1, "other_id": 1, "revision": 1}


@pytest.fixture(scope="module")
def served(new_bank):
    with new_bank() as bank, serving(environment(bank, max_requests_per_minute=10**6)) as server:
        add_line(bank, "east", (-0.101, 0), (0.1, 0), 7.0)
        add_line(bank, "north", (0, -0.101), (0, 0.1), -3.0)
        adjust(bank)
        # A name that no request will guess and revoke.
        token = tokens.create(bank, ADMIN, tokens.TokenRequest(name="fuzzing 7f3a", role="admin"))
        yield server.url, {"Authorization": f"Bearer {token.token}"}


schema = schemathesis.openapi.from_dict(DOCUMENT)
OPERATIONS = [(method, path) for path, methods in DOCUMENT["paths"].items() for method in methods]


# Not `schema.parametrize`, which gives all operations one test id; xdist then runs only one.
@pytest.mark.parametrize(("method", "path"), OPERATIONS)
@settings(max_examples=6, phases=[Phase.generate])
@given(data=st.data())
def test_no_request_gives_a_server_error(served, method, path, data):
    url, headers = served
    operation = schema[path][method]
    case = data.draw(st.one_of([operation.as_strategy(mode) for mode in GenerationMode]))
    case.call_and_validate(base_url=url, headers=headers, checks=[not_a_server_error], timeout=120)
    # Random ids stop at 404, so the same request goes to things that exist too.
    if real := KNOWN.keys() & set(case.path_parameters or ()):
        case.path_parameters.update({name: KNOWN[name] for name in real})
        case.call_and_validate(
            base_url=url, headers=headers, checks=[not_a_server_error], timeout=120
        )
