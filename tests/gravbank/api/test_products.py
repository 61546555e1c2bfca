import io
import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import tifffile

from gravbank.bank.curation import offsets
from gravbank.formats.grids.netcdf import read_netcdf_grid
from gravbank.formats.text.opening import open_input
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, add_source, adjust, run_jobs
from tests.support.fields import field_mgal, grs67_mgal, misread, stations

BOX = "179,-30,-179,-28"


@pytest.fixture(scope="module")
def filled(new_bank):
    with new_bank(max_direct_points=5000) as bank:
        add_source(bank, "open", kind="land", **stations(500, west=179))
        secret = misread(stations(50, west=179, seed=1), 500.0)
        add_source(bank, "secret", kind="land", level=1, **secret)
        add_line(bank, "dense", (0.01, 0.3), (0.99, 0.3), 10.0, count=2001, bouguer_mgal=110.0)
        add_line(bank, "sparse", (0.01, 0.8), (1.99, 0.8), 20.0, count=21)
        add_line(bank, "flight", (0.01, 0.5), (0.99, 0.5), 90.0, kind="air", height_m=3000.0)
        add_line(bank, "long", (50, 0), (55, 0), count=5001)
        offsets.accept(bank, ADMIN, "open", offsets.OffsetRequest(correction_mgal=5, reason="test"))
        adjust(bank, publish=False, screen=False)
        with api_client(bank.settings) as client:
            yield bank, client


@pytest.fixture
def get(filled):
    def get(path, status=200, **query):
        response = filled[1].get(f"/v1/products/{path}", params=query)
        assert response.status_code == status, response.text
        return response

    return get


def frame(response):
    return pd.read_csv(io.BytesIO(response.content))


def test_coverage_counts_points_and_means_balance_sources(get):
    covered = frame(get("sea/coverage", bbox="0,0,2,1"))
    assert covered[["west", "count", "sources"]].values.tolist() == [[0, 2011, 2], [1, 11, 1]]
    assert covered.mean_mgal[0] == pytest.approx((2001 * 10 + 10 * 20) / 2011, abs=1e-3)
    means = frame(get("sea/means", bbox="0,0,2,1"))
    assert means.free_air_mgal.tolist() == [15, 20]
    assert means.bouguer_count.tolist() == [2001, 0]
    assert means.bouguer_mgal.tolist() == pytest.approx([110, np.nan], nan_ok=True)


def test_every_table_format_holds_the_same_cells(get):
    asked = {"bbox": BOX, "cell": "30min"}
    expected = frame(get("land/coverage", **asked))["count"].tolist()
    cells = geopandas.read_file(io.BytesIO(get("land/coverage", format="geojson", **asked).content))
    parquet = pd.read_parquet(io.BytesIO(get("land/coverage", format="parquet", **asked).content))
    document = get("land/coverage", format="json", **asked).json()
    assert cells["count"].tolist() == parquet["count"].tolist() == expected
    assert [row["count"] for row in document["rows"]] == expected
    assert cells.total_bounds.tolist() == [-180, -30, 180, -28]
    assert (len(expected), document["point_count"]) == (16, 500)


def test_an_empty_selection_gives_an_empty_table_and_no_grid(get):
    for product in ("coverage", "means"):
        assert get(f"sea/{product}", bbox="90,0,91,1", format="json").json()["rows"] == []
    assert frame(get("sea/thin", bbox="90,0,91,1", cell="1")).empty
    assert "holds no point" in get("sea/grid", 422, bbox="90,0,91,1").text


def test_ships_and_aircraft_are_never_mixed(get):
    assert "Airborne data is left out" in get("sea/means", bbox="0,0,1,1").headers["Gravbank-Notes"]
    flown = get("sea/means", bbox="0,0,1,1", kind="air")
    assert frame(flown).free_air_mgal.tolist() == [90]
    assert "flown at 3000 to 3000 m" in flown.headers["Gravbank-Notes"]
    assert "not at one level" in get("sea/means", 422, source=["dense", "flight"]).text


def test_screening_by_mesh_and_by_distance(get):
    assert frame(get("sea/thin", bbox="0,0,2,1", cell="1")).sequence.tolist() == [1, 11]
    thinned = get("sea/thin", source=["dense", "sparse"], distance_km=50, format="geojson").json()
    kept = [
        (it["properties"]["source"], it["properties"]["sequence"]) for it in thinned["features"]
    ]
    # The ships log every 54.48 m and every 11.007 km.
    assert kept == [("dense", n) for n in (1, 919, 1837)] + [("sparse", n) for n in range(1, 22, 5)]


def test_a_grid_holds_the_field_and_nothing_restricted(get):
    response = get("land/grid", bbox=BOX, spacing="0.1", anomaly="bouguer")
    grid = read_netcdf_grid(open_input(response.content, name="g.nc")).grid
    error = grid.values - field_mgal(*np.meshgrid(grid.longitude, grid.latitude)) + 100
    assert grid.longitude[[0, -1]].tolist() == [179, 181]
    assert np.sqrt(np.mean(error**2)) < 0.8
    assert b"secret" not in response.content


def test_a_grid_follows_the_version_and_the_method(get):
    asked = {"bbox": BOX, "spacing": "0.1", "format": "geotiff", "method": "minimum-curvature"}
    raw, corrected = (get("land/grid", adjustment=each, **asked) for each in ("none", 1))
    difference = tifffile.imread(io.BytesIO(corrected.content)) - tifffile.imread(
        io.BytesIO(raw.content)
    )
    assert difference == pytest.approx(np.full((21, 21), 5), abs=1e-3)
    assert corrected.headers["Gravbank-Adjustment"] == "1"


def test_gravity_is_predicted_from_the_bouguer_anomaly_and_the_height(filled):
    body = {"at": [[180.1, -29, 800], [179.5, -29], [170, -29]], "format": "json"}
    high, flat, far = filled[1].post("/v1/products/land/predict", json=body).json()["rows"]
    expected = field_mgal(180.1, -29) - 100 - 0.19667 * 800 + grs67_mgal(-29)
    assert high["gravity_mgal"] == pytest.approx(expected, abs=3 * high["sd_mgal"])
    assert high["signal_sd_mgal"] < high["sd_mgal"] < 1.5
    assert flat["bouguer_mgal"] == pytest.approx(field_mgal(179.5, -29) - 100, abs=2)
    assert flat["gravity_mgal"] is far["bouguer_mgal"] is far["sd_mgal"] is None


def test_gravity_at_sea_is_the_same_on_either_reference_system(get):
    found = [
        frame(get("sea/predict", at="0.5,0.3", source="dense", normal_gravity=system)).gravity_mgal[
            0
        ]
        for system in ("grs67", "grs80")
    ]
    assert found == pytest.approx([grs67_mgal(0.3) + 10] * 2, abs=0.01)


def test_maps_and_plots_are_drawn(get):
    asked = {"bbox": BOX, "spacing": "0.1", "interval_mgal": 5, "anomaly": "bouguer"}
    assert get("land/map", show_points=True, **asked).content.startswith(b"\x89PNG")
    features = get("land/map", format="geojson", **asked).json()["features"]
    assert {-105, -100, -95} <= {each["properties"]["level_mgal"] for each in features}
    assert get("land/coverage", format="pdf").content.startswith(b"%PDF")
    assert get("land/means", format="pdf", cell="5km").content.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("path", "query"),
    [
        ("sea/coverage", {"source": "long"}),
        ("sea/coverage", {"source": "sparse", "job": True}),
        ("land/grid", {"spacing": "0.02", "method": "minimum-curvature"}),
    ],
)
def test_a_large_request_becomes_a_job_with_a_file(filled, get, path, query):
    bank, client = filled
    place = get(path, 202, **query).headers["Location"]
    run_jobs(bank)
    job = client.get(place).json()
    assert (job["state"], job["result"]["product"]) == ("succeeded", path.partition("/")[2])
    assert "secret" not in json.dumps(job)
    assert client.get(f"{place}/file").content.startswith((b"longitude,latitude", b"\x89HDF"))


@pytest.mark.parametrize(
    ("path", "query", "cause"),
    [
        ("sea/means", {"cell": "0"}, "give a size"),
        ("sea/means", {"cel": "1"}, "cel"),
        ("sea/thin", {}, "either cell or distance_km"),
        ("land/thin", {"distance_km": 1}, "no track"),
        ("land/grid", {"bbox": BOX, "spacing": "1sec"}, "widen the spacing"),
        ("land/grid", {"bbox": "1,1,1,2"}, "no width"),
        ("land/grid", {"region": "0,0,1,1", "spacing": "0.5"}, "No node lies within"),
        ("land/grid", {"tension": 0.3}, "minimum-curvature"),
        ("land/map", {"method": "minimum-curvature", "layer": "error"}, "Only collocation"),
        ("land/predict", {"at": "10,95"}, "LONGITUDE,LATITUDE"),
        ("sea/predict", {"at": "0,0,3000"}, "own level"),
        ("sea/residuals", {}, "land data only"),
    ],
)
def test_a_bad_request_is_told_why(get, path, query, cause):
    assert cause in get(path, 422, **query).text
