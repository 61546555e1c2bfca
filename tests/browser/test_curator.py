"""A curator's journey, from upload to publication, and the tools on the way."""

import io
import re
import zipfile

import httpx2
import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

from gravadjust.fields.grid import Grid, grid_axes
from gravadjust.marine.simulation import anomaly_mgal, simulate_cruises
from gravbank.bank.fields.registry import register_grid
from tests.browser.pages import Map, downloaded, drag, on_chart, params, press, rows_of, sign_in
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted
from tests.support.servers import wait_for
from tests.support.surveys import STATIONS, gravs2_project

ANOMALY = "Free-air anomaly"
MINUS = "\N{MINUS SIGN}"


@pytest.fixture(scope="module")
def site(new_site):
    with new_site(worker=True) as site:
        yield site


def drop(page, name, text):
    expect(page.get_by_text("Drop files here")).to_be_visible()
    page.evaluate(
        """([name, text]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], name));
            document.querySelector("main").dispatchEvent(
                new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        }""",
        [name, text],
    )


def test_from_upload_to_publication_and_back(page, site):
    add_line(site.bank, "old", (60.505, -0.5), (60.505, 0.5), 20.0, count=100)
    first = adjust(site.bank)
    # It reads 8 mGal above the old cruise. No heading says what `qq` is, and line 52 is bad.
    lines = [f"{60 + step / 100:.2f},{'north' if step == 50 else 0},28" for step in range(101)]
    sign_in(page, site, "/#/ingest")
    assert site.token not in page.url
    drop(page, "new.<b>.csv", "\n".join(["lon,lat,qq", *lines]))

    expect(page.get_by_role("group", name="Questions")).to_contain_text("qq")
    expect(page.locator("summary").filter(has_text="new.<b>.csv")).to_be_visible()
    expect(page.get_by_role("button", name="Ingest")).to_be_disabled()
    page.get_by_label("Read column qq as").select_option("free_air_mgal")
    bad = page.get_by_role("table", name="Bad records of new").get_by_role("row").last
    expect(bad).to_have_text(re.compile(r"^52.*north"))
    expect(page.get_by_text("102 lines: 100 records, 1 bad record, 1 header.")).to_be_visible()
    page.get_by_label("Skip bad records").check()
    expect(page.get_by_text("1 source with 100 points would be loaded")).to_be_visible()
    press(page, "Ingest")
    expect(page.get_by_text("Loaded 1 source with 100 points")).to_be_visible()
    assert rows_of(downloaded(page, "Download the bad records"))[0]["line"] == "52"

    page.get_by_role("link", name="Attention").click()
    expect(page.get_by_role("listitem").first).to_contain_text(
        "In no version yet, so uncorrected: new"
    )

    page.goto("/#/sources/new?axis=point")
    drag(page, on_chart(page, ANOMALY, 0.1), on_chart(page, ANOMALY, 0.2))
    expect(page.get_by_text("10 points, sequence 11 to 20")).to_be_visible()
    page.get_by_label("Reason").fill("turn")
    decisions = page.get_by_role("table", name="Decisions").locator("tbody tr")
    press(page, "Flag doubtful")
    expect(decisions).to_have_count(1)
    press(page, "Flag wrong")
    expect(decisions).to_have_count(2)
    press(page, "Undo")
    expect(decisions).to_have_text([re.compile("11.20doubtful: turn")])

    page.get_by_role("link", name="Adjustments").click()
    page.get_by_label("Method").select_option("bias")
    page.get_by_text("Settings").click()
    page.get_by_label("max_gap_km").fill("12")
    press(page, "Start")
    comparison = page.get_by_role("region", name=f"Compared with version {first}")
    expect(comparison).to_contain_text("max_gap_km: 15 → 12")
    expect(comparison.get_by_role("row", name="old")).to_contain_text("+4.00")
    assert set(extracted(site.bank, "free_air_mgal", source="new")["free_air_mgal"]) == {28}

    press(page, "Publish this version")
    press(page, f"Publish version {first + 1}")
    expect(page.get_by_text("Published", exact=True)).to_be_visible()
    served = extracted(site.bank, "sequence", "free_air_mgal", source="new")
    assert set(served["free_air_mgal"]) == {24}
    assert set(range(1, 102)) - set(served["sequence"]) == {*range(11, 21), 51}

    page.goto("/#/sources/new")
    expect(page.get_by_role("table", name="Crossovers")).to_contain_text("+8.00")
    # The chart spans 0 to 8 mGal with a margin, so the difference before lies near its top.
    page.mouse.click(*on_chart(page, "Crossovers", 0.49, 0.11))
    card = page.get_by_role("region", name="Crossover", exact=True)
    expect(card.get_by_role("figure")).to_have_text(re.compile("new, sequence.*old, sequence"))
    card.get_by_role("link", name="Open old here").click()
    expect(card).to_contain_text(f"{MINUS}8.00")

    page.goto(f"/#/adjustments/{first}")
    press(page, "Go back to this version")
    press(page, f"Go back to version {first}")
    expect(page.get_by_text("Published", exact=True)).to_be_visible()
    page.get_by_role("link", name="Journal").click()
    actions = page.get_by_role("row").filter(has_text="ada").locator("td:nth-child(3)")
    expect(actions.last).to_contain_text("ingest")
    done = [text.split()[0] for text in reversed(actions.all_inner_texts())]
    assert done[:7] == ["ingest", "flag", "flag", "flag-undo", "adjust", "publish", "publish"]


def test_a_flag_is_previewed_and_one_full_adjustment_follows(page, site):
    add_line(site.bank, "flagged", (69.997, 0), (70.997, 0), count=101)
    for name, longitude, value in ("reads-4", 70.25, 4.0), ("reads-12", 70.75, 12.0):
        add_line(site.bank, name, (longitude, -0.203), (longitude, 0.197), value)
    first = adjust(site.bank, publish=False, datum_sources="reads-4,reads-12")
    sign_in(page, site, f"/#/sources/flagged?axis=point&adjustment={first}")
    for start, end in (0.6, 0.8), (0.8, 0.95):
        drag(page, on_chart(page, ANOMALY, start), on_chart(page, ANOMALY, end))
        with page.expect_response("**/repeat"):
            press(page, "Flag doubtful")
    preview = page.get_by_role("region", name="Preview")
    expect(preview.get_by_role("row", name="Mean correction")).to_contain_text("+8.00+4.00")
    expect(page.get_by_role("figure", name="Correction, mGal")).to_contain_text("Preview")
    press(page, "Adjust the whole bank now")
    expect(preview).to_contain_text(f"The full adjustment made version {first + 1}")
    preview.get_by_role("link", name="Show it here").click()
    expect(page.get_by_role("region", name=f"of version {first + 1}")).to_contain_text("+4.00")
    expect(preview).to_be_hidden()


def test_one_spike_among_100_000_points_is_seen_found_and_linked_to_the_map(page, site):
    count, spike = 100_000, 61_803
    steps = np.arange(count)
    anomaly = 5 * np.sin(steps / 3000) + 200 * (steps == spike)
    time = pa.array(946_684_800 + 10 * steps, pa.timestamp("s", "UTC")).cast(
        pa.timestamp("us", "UTC")
    )
    longitude = -40 + steps * 2e-4
    add_source(
        site.bank, "long", longitude=longitude, latitude=np.full(count, 30.0), time=time,
        free_air_mgal=anomaly, depth_m=4000 + anomaly,
    )  # fmt: skip
    sign_in(page, site, "/#/sources/long?map=4/30/-30")
    for title in ("Depth", "Eötvös"):
        expect(page.get_by_role("figure", name=title)).to_be_visible()
    shown = Map(page)

    # The columns of the chart's canvas that hold the line's blue in its upper half.
    canvas = page.get_by_role("figure", name=ANOMALY).locator("canvas")
    columns = canvas.evaluate(
        """canvas => {
            const { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height / 2);
            const blue = i => data[4 * i + 3] > 100 && data[4 * i + 2] > data[4 * i] + 80;
            const left = canvas.getBoundingClientRect().left;
            return [...Array(data.length / 4).keys()].filter(blue).map(i => left + i % width);
        }"""
    )
    assert len(columns) > 20
    assert columns == pytest.approx(
        [on_chart(page, ANOMALY, spike / count)[0]] * len(columns), abs=3
    )

    readout = page.locator(".readout")
    page.mouse.move(*shown.pixel(-35, 30))
    expect(readout).to_contain_text(re.compile(r"2000-01-03 2\d:.*30.0000°N 3(5.0|4.9)"))
    page.mouse.move(*on_chart(page, ANOMALY, 0.5))
    expect(readout).to_contain_text(re.compile(r"N (30.0|29.9)"))
    ship = page.locator(".ship").bounding_box()
    assert (ship["x"] + 7, ship["y"] + 7) == pytest.approx(shown.pixel(-30, 30), abs=2)

    press(page, "Steepest step")
    expect(page.get_by_role("group", name="Chosen points")).to_contain_text(f"{spike + 1}")
    low, high = map(float, wait_for(lambda: params(page).get("range")).split(","))
    assert low < 946_684_800 + 10 * spike < high < low + 3600

    page.get_by_role("application").focus()
    for key in ("Escape", "Home", "ArrowRight", "Shift+ArrowRight", "Shift+ArrowRight"):
        page.keyboard.press(key)
    expect(page.get_by_text("3 points, sequence 2 to 4")).to_be_visible()
    page.get_by_role("button", name="Flag doubtful").press("Enter")
    expect(readout).to_contain_text("Flagged doubtful (ada)")
    page.keyboard.press("Control+z")
    expect(readout).not_to_contain_text("Flagged")


def test_a_land_blunder_is_found_by_its_residual_and_stations_are_flagged(page, site):
    rng = np.random.default_rng(1)
    longitude, latitude = rng.uniform((20, -25), (21, -24), (300, 2)).T
    height = np.where(np.arange(300) < 3, 2000.0, 500 + 100 * np.sin(3 * longitude))
    bouguer = 10 * np.sin(2 * latitude) + rng.normal(0, 0.2, 300) + 60 * (np.arange(300) == 99)
    add_source(
        site.bank, "plain", kind="land", longitude=longitude, latitude=latitude, elevation_m=height,
        bouguer_mgal=bouguer, free_air_mgal=bouguer + 0.1119 * height,
        station=[f'P,"{number}"' for number in range(1, 301)],
    )  # fmt: skip
    sign_in(page, site, "/#/sources/plain")
    press(page, "Validate")
    worst = page.get_by_role("table", name="Largest residuals").get_by_role("row").nth(1)
    expect(worst).to_have_text(re.compile(r'P,"100"outlier\+(59|60)\.'))
    expect(page.get_by_role("region", name="Legend")).to_contain_text("Residual, mGal")

    chosen = page.get_by_role("group", name="Chosen stations")
    page.mouse.click(*on_chart(page, "Stations by residual", 0.995))
    expect(chosen).to_contain_text('Station P,"100"')
    press(page, "Unflag")
    expect(worst).not_to_contain_text("outlier")

    drag(
        page, on_chart(page, "against height", 0.8, 0.01), on_chart(page, "against height", 1, 0.9)
    )
    expect(chosen).to_contain_text("3 stations")
    press(page, "Flag wrong")
    expect(page.get_by_role("table", name="Decisions").get_by_role("row").nth(1)).to_contain_text(
        "wrong"
    )
    made = api(site).get("/v1/sources/plain/flags").json()
    assert [(it["first_point"], it["last_point"], it["validity"]) for it in made] == [
        (99, 99, 1),
        (0, 2, 3),
    ]


def test_an_edit_stores_what_was_changed_and_nothing_else(page, site):
    about = {"metadata": {"title": "Simulated", "owner": "Nobody", "remarks": "One\nTwo"}}
    add_line(site.bank, "edited", (100, 10), (101, 10), about=about)
    api(site).patch("/v1/sources/edited", json={"withdrawn": True})
    before = api(site).get("/v1/sources/edited").json()
    sign_in(page, site, "/#/sources/edited")
    press(page, "Edit")
    page.get_by_label("Platform").fill("Hespérides")
    page.get_by_label("Owner").fill("")
    page.get_by_label("Confidentiality").select_option("On authorisation")
    press(page, "Save")
    expect(page.get_by_role("region", name="Metadata")).to_contain_text("PlatformHespérides")
    after = api(site).get("/v1/sources/edited").json()
    changed = {name: it for name, it in after.items() if it != before[name] and name[-3:] != "_at"}
    assert changed == {"platform_name": "Hespérides", "owner": None, "confidentiality": 1}
    page.get_by_role("link", name="Its journal").click()
    expect(page.get_by_role("row").nth(1)).to_contain_text("owner Nobody → \N{EN DASH}")


def test_a_saved_mapping_reads_the_next_table_with_its_columns_unit_and_datum(page, site):
    table = "lon,lat,qq,rr\n" + "".join(f"{110 + step / 100},0,280,7\n" for step in range(5))
    sign_in(page, site, "/#/ingest")
    drop(page, "first.csv", table)
    page.get_by_label("Read column qq as").select_option("free_air_mgal")
    page.get_by_label("Unit of column qq").select_option("gu")
    page.get_by_label("Normal gravity").select_option("grs67")
    page.get_by_label("Gravity datum").select_option("potsdam")
    page.get_by_text("Further options, and saving").click()
    page.get_by_label("Save the mapping in effect as").fill("ship")
    press(page, "Save the mapping")
    expect(page.get_by_text("Saved as ship.")).to_be_visible()
    saved = api(site).get("/v1/mappings/ship").json()["mapping"]
    assert (saved["columns"]["free_air_mgal"], saved["datum"]) == ("qq", "potsdam")

    press(page, "Start again")
    drop(page, "second.csv", table)
    page.get_by_label("Read column rr as").select_option("free_air_mgal")
    page.get_by_label("Saved mapping").select_option("ship")
    expect(page.get_by_label("Gravity datum")).to_contain_text("As mapped: Potsdam")
    press(page, "Ingest")
    expect(page.get_by_text("Loaded 1 source with 5 points")).to_be_visible()
    # 280 gravity units are 28 mGal, and Potsdam is 14 mGal too high.
    rows = rows_of(api(site).get("/v1/observations/sea?source=second").content)
    assert [float(row["free_air_mgal"]) for row in rows] == [14] * 5


def test_a_proposed_offset_is_accepted_and_shows_in_the_next_version(page, site):
    rng = np.random.default_rng(0)
    for name, error_mgal, datum in (("sound", 0, "igsn71"), ("high", 14, None)):
        longitude, latitude = rng.uniform(0, 1, (2, 150))
        values = 5 * np.sin(2 * longitude) + error_mgal + rng.normal(0, 0.1, 150)
        place = {"longitude": longitude, "latitude": latitude, "about": {"datum": datum}}
        add_source(site.bank, name, kind="land", free_air_mgal=values, **place)
    job = api(site).post("/v1/validations", json={"source": ["high"]}).json()
    wait_for(lambda: api(site).get(f"/v1/jobs/{job['id']}").json()["finished_at"])
    sign_in(page, site, "/#/attention")
    page.get_by_label("Finding").select_option("offset")
    expect(page.get_by_role("listitem")).to_have_count(1)
    page.goto("/#/sources/high?map=3/0/0")
    press(page, "Accept it")
    expect(page.get_by_text("Accepted offset")).to_be_visible()
    expect(page.get_by_role("button", name="Accept it")).to_have_count(0)
    (offset,) = api(site).get("/v1/sources/high/offsets").json()
    assert offset["correction_mgal"] == pytest.approx(-14, abs=0.1)

    page.goto(f"/#/adjustments/{adjust(site.bank, publish=False)}")
    row = page.get_by_role("table", name="Corrections by source").get_by_role("row", name="high")
    expect(row).to_contain_text(f"{MINUS}{-offset['correction_mgal']:.2f}")


def test_a_tables_questions_are_answered_at_once_and_it_is_held_converted_and_approved(page, site):
    rows = "".join(f"{-30 + step / 100},30,{step},{50 + step}\n" for step in range(5))
    sign_in(page, site, "/#/ingest")
    drop(page, "asked.csv", "lon,lat,aa,bb\n" + rows)
    menu = page.get_by_role("group", name="Questions").get_by_role("combobox").first
    menu.select_option(
        menu.get_by_role("option", name=re.compile("bb.*50")).first.get_attribute("value")
    )
    press(page, "Read it with these answers")
    page.get_by_label("Hold for review").check()
    expect(page.get_by_text("1 source with 5 points would be loaded")).to_be_visible()
    expect(page.locator(".map")).to_be_visible()
    press(page, "Ingest")
    page.get_by_role("link", name="asked").click()

    press(page, "Formula and datum")
    page.get_by_label("Normal gravity formula").select_option("GRS67")
    page.get_by_label("Gravity datum").select_option("Potsdam")
    press(page, "Convert the source")
    expect(page.get_by_role("region", name="Metadata")).to_contain_text("Gravity datumPotsdam")
    assert page.request.get("/v1/sources/asked").status == 404
    press(page, "Approve it")
    expect(page.get_by_text("Held for review")).to_have_count(0)
    served = rows_of(page.request.get("/v1/observations/sea?source=asked").body())
    assert [float(row["free_air_mgal"]) for row in served] == [36, 37, 38, 39, 40]


def test_a_repair_is_seen_against_the_field_and_accepted_undone_and_rejected(page, site):
    axes = grid_axes((-34, 33, -28, 39), (1 / 24, 1 / 24))
    field = Grid(*axes, anomaly_mgal(*np.meshgrid(*axes), 3))
    register_grid(site.bank, ADMIN, "sat", field, normal_gravity="grs67")
    (cruise,) = simulate_cruises(1, 900, seed=3, box=(-33, 34, -29, 38))
    place = {"longitude": cruise.track.longitude, "latitude": cruise.track.latitude}
    add_source(site.bank, "tenths", free_air_mgal=10 * anomaly_mgal(*place.values(), 3), **place)
    sign_in(page, site, "/#/adjustments")
    page.get_by_label("Reference field").select_option("sat")
    press(page, "Start")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("tenths")

    def decisions():
        return [it["status"] for it in api(site).get("/v1/sources/tenths/repairs").json()]

    page.goto("/#/attention?finding=repair")
    repair = page.get_by_role("group", name="Repair of tenths: unit")
    expect(repair.get_by_role("figure", name="After")).to_contain_text("Field")
    press(repair, "Accept the repair")
    expect(repair).to_contain_text("Repair accepted")
    assert decisions() == ["accepted"]
    press(repair, "Undo the decision")
    expect(repair).to_contain_text("Repair proposed")

    page.get_by_role("link", name="tenths").first.click()
    expect(page.get_by_role("figure", name=ANOMALY)).to_contain_text("Reference field")
    page.mouse.move(*on_chart(page, ANOMALY, 0.5))
    expect(page.locator(".readout")).to_contain_text(re.compile("± .*Checked by the field Field"))
    press(repair, "Reject it")
    expect(repair).to_contain_text("Repair rejected")
    assert decisions() == ["rejected"]
    expect(page.get_by_role("region", name="Preview")).to_contain_text("Its new repairs change")
    press(page, "Cancel the job")
    expect(page.get_by_text("The job was cancelled.")).to_be_visible()


def test_the_page_shows_a_surveys_results(page, site):
    api(site).post("/v1/reference-stations", json={"number": "101", "gravity_mgal": 981_000})
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in gravs2_project().items():
            archive.writestr(name, text)
    files = {"files": ("survey.zip", packed.getvalue())}
    job = api(site).post("/v1/surveys", files=files, data={"source": "net"}).json()
    wait_for(lambda: api(site).get(f"/v1/jobs/{job['id']}").json()["finished_at"])

    page.goto("/#/sources/net")
    page.get_by_role("link", name="results").click()
    stations = page.get_by_role("table", name="Stations", exact=True).locator("tbody tr")
    expect(stations).to_have_count(3)
    shown = {
        cells[0][:3]: float(cells[4])
        for cells in (row.split("\t") for row in stations.all_inner_texts())
    }
    assert shown == pytest.approx({name: it[3] for name, it in STATIONS.items()}, abs=0.002)
    expect(page.get_by_role("figure", name="Residuals")).to_be_visible()
    assert b"<html" in downloaded(page, "Download the report")


def api(site):
    """The API as the curator, with no connection left open."""
    headers = {"Authorization": f"Bearer {site.token}", "Connection": "close"}
    return httpx2.Client(base_url=site.url, headers=headers, trust_env=False, timeout=120)
