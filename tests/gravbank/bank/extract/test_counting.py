"""A count is the number of rows that the extraction gives, however little it reads."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, strategies as st

from gravbank.bank.core.access import PUBLIC, Caller
from gravbank.bank.curation import flags
from gravbank.bank.extract import Extraction, locating
from gravbank.bank.extract.summary import left_out
from gravbank.bank.selection.request import Selection
from gravbank.store import points
from gravbank.store.models.atlas import AtlasRow
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted

COUNT = 700
DAYS = np.datetime64("2000-01-01", "us") + np.arange(COUNT) * np.timedelta64(1, "h")


@pytest.fixture(scope="module")
def world(new_bank):
    """Walks over the date line and to a pole, with all that can hide a point or leave it out."""
    rng = np.random.default_rng(3)

    def walk(name, start, **more):
        steps = np.cumsum(rng.normal(0, 0.004, (COUNT, 2)), axis=0) + rng.normal(0, 0.04, 2)
        longitude, latitude = (start + np.cumsum(steps, axis=0)).round(1).T
        longitude = np.where(np.abs(longitude) == 180, longitude, (longitude + 180) % 360 - 180)
        add_source(bank, name, longitude=longitude, latitude=latitude.clip(-90, 90), **more)

    def some(*codes):
        return np.where(rng.random(COUNT) < 0.1, rng.choice(codes, COUNT), 0)

    with new_bank() as bank:
        with bank.transaction() as session:
            session.add(AtlasRow(code="250", name="France"))
        walk("plain", (2, 46), time=DAYS)
        walk("date-line", (179, 0), time=DAYS + np.timedelta64(20, "D"), validity=some(1, 2, 3))
        walk("mixed", (-178, 5), confidentiality=some(1, 2), validity=some(2))
        walk("hidden-end", (0, 44), confidentiality=(np.arange(COUNT) > 300) * 1)
        walk("secret", (175, -5), level=1)
        walk("half-timed", (5, 45), time=np.where(some(1), np.datetime64("NaT"), DAYS))
        walk("french", (170, 10), about={"metadata": {"country": "250"}})
        walk("coded", (-5, 40), country=rng.choice(["250", "826", None], COUNT))
        walk("stations", (3, 47), kind="land", free_air_sd_mgal=rng.uniform(0, 9, COUNT))
        add_line(bank, "polar", (40, 80), (40, 90), count=200)
        for name, east in ("seam", 180), ("copy", 180), ("other-seam", -180):
            add_line(bank, name, (east, east / 9), (east, east / 9 + 2), count=200)
        for step in range(3):
            noise = rng.normal(0, 1 + 2 * step, 150)
            add_line(bank, f"row{step}", (9, 0.2 + step / 2), (11, 0.2 + step / 2), noise, 150)
            add_line(bank, f"column{step}", (9.3 + step / 2, 0), (9.3 + step / 2, 2), count=150)
        for name in "plain", "date-line", "mixed":
            for first, last, validity in (50, 400, "doubtful"), (120, 260, "good"):
                request = flags.FlagRequest(first=first, last=last, by="point", validity=validity)
                flags.decide(bank, ADMIN, name, request)
        adjust(bank, "joint", screen=False, cross_validate=False)
        walk("newer", (178, 2), time=DAYS, free_air_sd_mgal=rng.uniform(0, 9, COUNT))
        yield bank


LONGITUDES = st.sampled_from([-180, -179.5, -177, -3, 0, 2.5, 10, 40, 171, 178.2, 179.9, 180])
LATITUDES = st.lists(
    st.sampled_from([-90, -20, -3, 0, 1, 4.5, 21, 44, 46.3, 85, 90]), min_size=2, max_size=2
).map(sorted)
BOXES = st.builds(
    lambda w, e, sn: {"bbox": (w, sn[0], e, sn[1])}, LONGITUDES, LONGITUDES, LATITUDES
)
RINGS = [
    "(170 -8, -170 -2, -176 9, 177 4, 170 -8), (178 0, -179 0, 179 2, 178 0)",
    "(-170 -60, -60 -50, 50 -60, 179 -50, 176 60, 60 50, 3 45, -70 60, -179 8, -170 -60)",
    "(0 43, 100 2, -160 2, -60 48, 0 43)",
]
POLYGONS = st.sampled_from([{"polygon": f"POLYGON({rings})"} for rings in RINGS])
FILTERS = st.fixed_dictionaries(
    {},
    optional={
        "validity": st.just("all"),
        "datetime": st.sampled_from(["2000-01-10/2000-01-25", "1999-01-01/..", "../2000-01-02"]),
        "max_sd_mgal": st.sampled_from([1.5, 3, 7, 15, 16]),
        "country": st.sampled_from(["France", "826"]),
        "exclude_source": st.just("plain"),
        "adjustment": st.sampled_from([1, "none"]),
    },
)
CALLERS = [PUBLIC, Caller("a", "reader", frozenset(["mixed"])), Caller("b", "curator"), ADMIN]


def rows(bank, caller, domain, selection, most_by_index):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locating, "_MOST_BY_INDEX", most_by_index)
        return extracted(bank, "source", "point", domain=domain, caller=caller, **selection)


@pytest.mark.parametrize("domain", ["sea", "land"])
@given(st.one_of(BOXES, POLYGONS, st.just({})), FILTERS, st.sampled_from(CALLERS), st.booleans())
def test_a_count_is_the_number_of_rows(world, domain, area, filters, caller, by_index):
    selection = area | filters
    found = rows(world, caller, domain, selection, np.inf)
    assert rows(world, caller, domain, selection, -1) == found
    unfiltered = {it: selection[it] for it in {*area, "country", "adjustment"} & {*selection}}
    in_area = rows(world, caller, domain, unfiltered | {"validity": "all"}, np.inf)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locating, "_MOST_BY_INDEX", np.inf if by_index else -1)
        extraction = Extraction(world, caller, domain, Selection(**selection))
        assert extraction.counts() == Counter(found["source"])
        dropped = sum(each.point_count for each in left_out(extraction)[0])
    assert dropped == len(in_area["source"]) - len(found["source"])


def test_a_large_area_is_counted_from_the_points_along_its_edge(bank, monkeypatch):
    monkeypatch.setattr(locating, "_MOST_BY_INDEX", 1000)
    longitude, doubted = np.linspace(0, 100, 6401), np.arange(6401) % 10 == 0
    add_source(bank, "long", longitude=longitude, latitude=0.0, validity=2 * doubted)
    read, runs_read = points.read, []
    monkeypatch.setattr(points, "read", lambda *it: runs_read.extend(it[2]) or read(*it))
    found = Extraction(bank, PUBLIC, "sea", Selection(bbox=(10.5, -1, 80.5, 1)))
    assert found.counts() == {"long": np.sum((np.abs(longitude - 45.5) <= 35) & ~doubted)}
    assert [(run.first, run.last) for run in runs_read] == [(640, 703), (5120, 5183)]


@pytest.mark.parametrize("most_by_index", [-1, np.inf])
def test_hidden_points_do_not_bring_their_source_into_an_area(bank, monkeypatch, most_by_index):
    monkeypatch.setattr(locating, "_MOST_BY_INDEX", most_by_index)
    position = {"longitude": [0.0] * 63 + [5.0, 10.0], "latitude": 0.0}
    add_source(bank, "partly", confidentiality=[0] * 63 + [1, 0], **position)
    around = Selection(bbox=(4, -1, 6, 1))
    assert not Extraction(bank, PUBLIC, "sea", around).holdings
    assert Extraction(bank, ADMIN, "sea", around).counts() == {"partly": 1}
