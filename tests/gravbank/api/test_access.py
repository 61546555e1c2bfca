"""Every route with every role. What someone may not see must make no difference to what they get.

Three banks hold the same open data. The second also holds data on authorisation, and the third
classified data too. A role must get from the third just what it gets from the bank that lacks what
it may not see. A new route is walked with no change here, unless it needs a value listed below.
"""

import itertools
import json
import pickle
import re
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pytest
from cachetools import cached
from fastapi.testclient import TestClient

from gravadjust.fields import interpolation
from gravbank.bank.admin import tokens
from gravbank.bank.curation import flags, offsets
from gravbank.jobs.queue import submit
from tests.support.api import api_client, openapi
from tests.support.banks import ADMIN, add_source, adjust, run_jobs

SOURCES = ["open", "mixed", "open-land", "mixed-land", "level1", "level2", "level2-land"]
PATH_VALUES = {
    "source_id": SOURCES,
    "adjustment_id": [1],
    "other_id": [1],
    "revision": [1],
    "decision_id": [1],
    "offset_id": [1],
    "fault": ["unit"],
    "job_id": ["ADMINS-JOB"],
    "number": ["101"],
    "attachment_id": [1],
    "country": ["FJI"],
    "code": ["999"],
    "name": ["reader"],
    "z": [0],
    "x": [0],
    "y": [0],
}
REQUIRED = {
    "at": ["0.21,0.21"],
    "field": ["none"],
    "source": ["open", "level2"],
    "ground": ["none"],
    "dem": ["none"],
    "first": [1],
    "correction_mgal": [1],
    "reason": ["test"],
    "verdict": ["accept"],
    "station": ["1"],
    "number": ["101"],
    "gravity_mgal": [980_000],
    "name": ["new"],
    "role": ["admin"],
}
#: Further queries, for routes that take these parameters.
VARIATIONS = [
    {"validity": "all", "adjustment": 1, "columns": "all"},
    {"bbox": "0.45,-1,2,2"},
    {"bbox": "0.45,-1,2,2", "adjustment": "none"},
    {"source": "level2"},
    {"q": "level"},
    {"withdrawn": True},
]
#: Methods other than GET that need no curator: they read, or act on the caller's own job.
OPEN_TO_ALL = (
    r"/v1/(observations/|selection|tiles/|products/|underway/continuations|jobs/\{job_id\}/cancel)"
)
#: Pictures are drawn from the same numbers as the other formats, and slowly.
NOT_WALKED = {"png", "pdf", "parquet", "netcdf"}
#: What differs between any two banks, or only tells that other rows exist.
VOLATILE = re.compile(
    r"\d{4}-\d\d-\d\d(T[\d:.+Z]+| at \d\d:\d\d)|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
)
DOCUMENT = openapi()


@dataclass
class Twin:
    bank: object
    client: TestClient
    headers: dict
    job: str


def fill(bank, level):
    """Open data, and restricted data that crosses and surrounds it, up to `level`."""
    along = np.linspace(-0.103, 0.697, 41)
    rng = np.random.default_rng(0)
    east, north = rng.uniform(0, 0.4, (2, 60)).round(4)

    def track(name, longitude, latitude, value, **more):
        longitude, latitude = np.broadcast_arrays(longitude, latitude)
        add_source(bank, name, longitude=longitude, latitude=latitude, free_air_mgal=value, **more)

    def land(name, shift, count=60, **more):
        anomalies = (10 * (east + shift) + 100 * shift)[:count]
        columns = {
            "free_air_mgal": anomalies,
            "bouguer_mgal": anomalies - 11.19,
            "elevation_m": 100.0,
        }
        position = {"longitude": (east + shift)[:count], "latitude": north[:count]}
        add_source(bank, name, kind="land", **position, **columns, **more)

    # The last records of the mixed sources are restricted, and lie east of longitude 0.45. Every
    # bank has the first of the classified ones, since some answers say that something is withheld.
    kept = np.repeat([0, 2, 1, 2], [26, 1, 6, 8])[: (27, 33, 41)[level]]
    track("open", 0.1, along, 3.0)
    track("other", 0.55, along, 3.0)
    track("third", along, 0.05, 3.0)
    track("mixed", along[: len(kept)], 0.3, 3.0, confidentiality=kept)
    land("open-land", 0.0)
    land("mixed-land", 3.0, len(kept), confidentiality=kept)
    for secret in range(1, level + 1):
        track(f"level{secret}", along, 0.2 * secret + 0.01, 77.0 * secret, level=secret)
        land(f"level{secret}-land", 0.01 * secret, level=secret)
        flags.decide(bank, ADMIN, f"level{secret}", flags.FlagRequest(first=1))
        request = offsets.OffsetRequest(correction_mgal=5, reason="restricted")
        offsets.accept(bank, ADMIN, f"level{secret}", request)
    # Restricted data may rightly change the corrections and grades of open data, so the open tracks
    # are held, and a bias explains every difference.
    adjust(bank, datum_sources="open,other,third,mixed", screen=False)
    submit(bank, ADMIN, "validate", {})
    job = submit(bank, ADMIN, "extract", {"domain": "sea", "request": {}})
    run_jobs(bank)
    return str(job.id)


@pytest.fixture(scope="module", autouse=True)
def each_fit_once():
    """The walks fit a covariance to the same points again and again. Any others get their own."""
    fit = cached({}, key=lambda *arrays: pickle.dumps(arrays))(interpolation.fit_covariance)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interpolation, "fit_covariance", fit)
        yield


@pytest.fixture(scope="module")
def twins(new_bank):
    with ExitStack() as stack:
        made = []
        for level in range(3):
            bank = stack.enter_context(new_bank(max_requests_per_minute=10**6))
            headers = {"public": {}}
            for role in "reader", "curator", "admin":
                token = tokens.create(bank, ADMIN, tokens.TokenRequest(name=role, role=role)).token
                headers[role] = {"Authorization": f"Bearer {token}"}
            job = fill(bank, level)
            made.append(Twin(bank, stack.enter_context(api_client(bank.settings)), headers, job))
        # A grant opens nothing that is classified.
        tokens.set_grant(made[2].bank, ADMIN, "level2", "reader", granted=True)
        yield made


def resolved(schema):
    while "$ref" in schema:
        schema = DOCUMENT["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    return schema


def requests_for(method, path, operation):
    """Requests that reach every source through this operation."""
    parameters = {each["name"]: each for each in operation.get("parameters", [])}
    content = operation.get("requestBody", {}).get("content", {})
    body = resolved(content.get("application/json", {}).get("schema", {}))
    takes = {name: it["schema"] for name, it in parameters.items() if it["in"] == "query"}
    takes |= body.get("properties", {})
    in_path = {
        name: resolved(it["schema"]).get("enum") or PATH_VALUES[name]
        for name, it in parameters.items()
        if it["in"] == "path"
    }
    needed = [name for name, it in parameters.items() if it["in"] == "query" and it["required"]]
    required = {
        name: [[it] if takes[name].get("type") == "array" else it for it in REQUIRED[name]]
        for name in needed + body.get("required", [])
    }
    formats = [
        it for it in resolved(takes.get("format", {})).get("enum", []) if it not in NOT_WALKED
    ]
    usual = {"format": formats[-1]} if formats else {}
    extras = [usual]
    if method == "get":
        extras += [{"format": it} for it in formats[:-1]]
        fitting = [{key: it[key] for key in it if key in takes} for it in VARIATIONS]
        extras += [usual | it for it in fitting if it]
    if "spacing" in takes:
        extras = [it | {"spacing": "0.2"} for it in extras[:2]]
    for places, values, extra in itertools.product(
        itertools.product(*in_path.values()), itertools.product(*required.values()), extras
    ):
        given = dict(zip(required, values, strict=True)) | extra
        url = path.format(**dict(zip(in_path, places, strict=True)))
        yield method, url, {"json": given} if "application/json" in content else {"params": given}


def walk(writes):
    """The requests of the routes that need a curator, or of the others."""
    for path, operations in DOCUMENT["paths"].items():
        for method, operation in operations.items():
            if writes == (method != "get" and not re.match(OPEN_TO_ALL, path)) and path not in (
                "/metrics",
                "/v1/status",
            ):
                yield from requests_for(method, path, operation)


def ogc_requests(client):
    """The paths of the OGC API's own document, with the id of every feature an admin sees."""
    for path in client.get("/ogc/api").json()["paths"]:
        assert set(re.findall(r"\{(\w+)\}", path)) <= {"collectionId", "featureId"}
        if "{" not in path:
            yield "get", f"/ogc{path}", {}
    for name in (it["id"] for it in client.get("/ogc/collections").json()["collections"]):
        yield "get", f"/ogc/collections/{name}", {}
        for query in {}, {"bbox": "0.45,-1,2,2"}:
            yield "get", f"/ogc/collections/{name}/items", {"params": query | {"limit": 1000}}


def answer(twin, role, method, url, options):
    """The status and the content; for a job, those of the finished job and its file."""
    headers = twin.headers[role]
    response = twin.client.request(
        method, url.replace("ADMINS-JOB", twin.job), headers=headers, **options
    )
    assert response.status_code < 500, (url, response.text)
    if response.status_code == 202:
        run_jobs(twin.bank)
        job = response.headers["location"]
        return answer(twin, role, "get", job, {}), answer(twin, role, "get", f"{job}/file", {})
    text = VOLATILE.sub("", response.content.decode("latin-1"))
    if "json" in response.headers.get("content-type", ""):
        return response.status_code, without_counters(json.loads(text), url)
    if "crossovers" in url:
        # Less their running numbers, which in a tile leaves only its length to compare.
        text = len(text) if "/tiles/" in url else re.sub(r"(?m)^\d+,", "", text)
    return response.status_code, text, response.headers.get("gravbank-notes")


def without_counters(value, url):
    """Less the running numbers of rows."""
    if isinstance(value, list):
        return [without_counters(each, url) for each in value]
    if not isinstance(value, dict):
        return value
    counters = {"number", "grants"} | ({"id"} if re.search("journal|crossovers", url) else set())
    return {key: without_counters(it, url) for key, it in value.items() if key not in counters}


def differences(twins, role, level, requests):
    pairs = (
        (request, answer(twins[level], role, *request), answer(twins[2], role, *request))
        for request in requests
    )
    return [each for each in pairs if each[1] != each[2]]


@pytest.mark.parametrize(("role", "level"), [("public", 0), ("reader", 0), ("curator", 1)])
def test_hidden_data_makes_no_difference_to_any_read(twins, role, level):
    requests = [*walk(writes=False), *ogc_requests(twins[2].client)]
    assert differences(twins, role, level, requests) == []


def test_hidden_features_cannot_be_fetched_by_their_ids(twins):
    full, asked = twins[2], 0
    for name in (it["id"] for it in full.client.get("/ogc/collections").json()["collections"]):
        url = f"/ogc/collections/{name}/items"
        every, seen = (
            {
                it["id"]
                for it in full.client.get(f"{url}?limit=1000", headers=full.headers[role]).json()[
                    "features"
                ]
            }
            for role in ("admin", "public")
        )
        for hidden in sorted(every - seen)[::7]:
            asked += 1
            assert (
                full.client.get(f"{url}/{hidden}", headers=full.headers["admin"]).status_code == 200
            )
            assert full.client.get(f"{url}/{hidden}").status_code == 404
    assert asked > 20


def test_the_walk_would_notice_a_leak(twins):
    """An admin does see the hidden data, so the same comparison must find it nearly everywhere."""
    families = (
        "observations/sea sources$ /crossovers /report journal tiles coverage ADMINS-JOB/file"
    )
    for family in families.split():
        requests = [it for it in walk(writes=False) if re.search(family, it[1])][:2]
        assert differences(twins, "admin", 0, requests), family


@pytest.mark.parametrize(("role", "status"), [("public", 401), ("reader", 403)])
def test_every_write_needs_a_curator(twins, role, status):
    answers = {
        (method, url): answer(twins[2], role, method, url, how)[0]
        for method, url, how in walk(writes=True)
    }
    assert {key: found for key, found in answers.items() if found != status} == {}


def test_a_curator_cannot_reach_classified_data_by_writing(twins):
    requests = [it for it in walk(writes=True) if "level2" in repr(it) or "/tokens" in it[1]]
    assert len(requests) > 20
    assert differences(twins, "curator", 1, requests) == []
