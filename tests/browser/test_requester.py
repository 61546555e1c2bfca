"""A requester's journey, from drawing to a checked download."""

import io
import json
import os
import re
import subprocess
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

from gravbank.bank.stations import editing
from gravbank.bank.stations.views import NewStation
from tests.browser.pages import Map, downloaded, drag, params, press, rows_of, sign_in
from tests.support.banks import ADMIN, add_line, add_source, adjust
from tests.support.servers import wait_for

HOSTILE = '<img src=x onerror=alert(1)> & "sons" 50% #1?'
VIEW = "map=4.6/-20/180"


@pytest.fixture(scope="module")
def site(new_site):
    """Two cruises that cross at 180 and differ by 10 mGal, two others, and land stations."""
    with new_site() as site:
        bank = site.bank
        east = (np.linspace(174.05, 185.95, 120) + 180) % 360 - 180
        about = {"metadata": {"title": HOSTILE, "citation": "Simulated (2001)", "year": 2001}}
        about["metadata"] |= {"warning": "Meter off in turns", "licence": "CC BY-NC 4.0"}
        add_source(
            bank, "west-east", longitude=east, latitude=-20.0, free_air_mgal=80.0, about=about
        )
        add_line(bank, "south-north", (179.5, -23.95), (179.5, -16.05), 70.0, count=80)
        add_line(bank, "restricted", (174, -17), (178, -17), -80.0, count=60, level=1)
        longitude, latitude = (each.ravel() for each in np.mgrid[10:17:15j, 47.3:47.5:3j])
        add_source(
            bank, HOSTILE, kind="land", longitude=longitude + 0.0, latitude=latitude,
            free_air_mgal=pa.array(10 * np.sin(longitude)),
        )  # fmt: skip
        add_line(bank, "arctic", (20, 86), (20, 90), 90.0)
        station = NewStation(
            number="0012",
            name="Suva wharf",
            gravity_mgal=978_599.56,
            longitude=178.4,
            latitude=-18.1,
        )
        editing.add(bank, ADMIN, station)
        adjust(bank)
        yield site


def test_a_box_drawn_across_180_gives_the_points_in_it_by_button_curl_and_python(page, tmp_path):
    page.goto(f"/#/?{VIEW}")
    shown = Map(page)
    press(page, "Draw a box")
    expect(page.get_by_text("Drag a box")).to_be_visible()
    drag(page, shown.pixel(178, -19), shown.pixel(-178, -21))
    # 40 points of one cruise, 0.1 degrees apart, and 20 of the other.
    expect(page.get_by_text("60 points from 2 sources, version 1")).to_be_visible()
    assert [round(float(edge)) for edge in params(page)["bbox"].split(",")] == [178, -21, -178, -19]

    bundle = downloaded(page, "Download")
    with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".csv"))
        rows = rows_of(archive.read(name))
    assert len(rows) == 60
    assert all(abs(float(row["longitude"])) > 178 for row in rows)
    assert {float(row["free_air_mgal"]) for row in rows} == {75.0}

    def copied(language):
        page.get_by_role("radio", name=language).check()
        press(page, "Copy the command")
        expect(page.get_by_role("button", name="Copy the command")).to_have_text("Copied")
        text = page.evaluate("navigator.clipboard.readText()")
        assert "adjustment=1" in text
        return text

    page.get_by_text("With curl or Python").click()
    subprocess.run(
        copied("curl"), shell=True, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, check=True
    )
    with zipfile.ZipFile(tmp_path / "gravbank-sea.zip") as archive:
        assert rows_of(archive.read(name)) == rows
    exec(copied("Python"), variables := {})
    variables["bank"].close()
    assert variables["sea"]["free_air_mgal"].tolist() == [75] * 60
    assert "bbox=" in copied("Link")

    page.get_by_label("In a zip").uncheck()
    page.get_by_label("Format").select_option("MGD77T headers")
    content = downloaded(page, "Download")
    query = {"bbox": params(page)["bbox"], "format": "h77t"}
    assert content == page.request.get("/v1/observations/sea", params=query).body()
    assert [(row["SURVEY_ID"], row["GRAV_CORR"]) for row in rows_of(content, "\t")] == [
        ("south-north", "Adjustment 1: adjusted"),
        ("west-east", "Adjustment 1: adjusted"),
    ]

    page.get_by_label("Version").select_option("none")
    page.get_by_label("Format").select_option("geojson")
    page.reload()
    expect(page.get_by_text("60 points from 2 sources, uncorrected")).to_be_visible()
    features = json.loads(downloaded(page, "Download"))["features"]
    assert sorted(it["properties"]["free_air_mgal"] for it in features) == [70] * 20 + [80] * 40


def test_a_polygon_and_a_country_select_and_a_contour_map_is_shown(page):
    page.goto(f"/#/?{VIEW}")
    shown = Map(page)
    press(page, "Draw a polygon")
    expect(page.get_by_text("Click each corner")).to_be_visible()
    # At latitude 20 S the triangle spans 178 W to 176 W.
    for corner in ((-179, -22), (-175, -22), (-177, -18), (-179, -22)):
        page.mouse.click(*shown.pixel(*corner))
    expect(page.get_by_text("20 points from 1 source,")).to_be_visible()

    page.get_by_label("Country").select_option("Austria")
    expect(page.get_by_label(re.compile(r"On land \d\d"))).to_be_checked()
    expect(page.get_by_text(re.compile(r"\d\d points from 1 source"))).to_be_visible()
    assert "polygon" not in params(page)

    press(page, "Make a grid and its map")
    expect(page.get_by_role("region", name="Legend")).to_contain_text("anomaly of the grid")
    page.evaluate("location.hash = location.hash.replace(/map=[^&]*/, 'map=6/47.4/12')")
    # Between the stations, the grid has 10 sin(longitude): -9.7 at 11.25 and 9.9 at 14.25.
    low, high = Map(page).colours((11.25, 47.35), (14.25, 47.35))
    assert (low[2] > 180 > low[0], high[0] > 180 > high[2]) == (True, True)
    press(page, "Preview the map")
    picture = page.get_by_role("img", name="Contour map of the selection")
    assert wait_for(lambda: picture.evaluate("image => image.naturalWidth")) > 500
    press(page.get_by_role("dialog"), "Close")
    assert downloaded(page, "Grid as GeoTIFF").startswith(b"II")


def test_the_map_draws_across_180_and_shows_restricted_tracks_only_while_signed_in(page, site):
    def drawn():
        places = (179.8, -20), (-179.8, -20), (-175, -20), (171, -20), (176, -17)
        return [
            "sea" if max(red, blue) < 110 else "high" if red > blue else "low"
            for red, _, blue in Map(page).colours(*places)
        ]

    page.goto(f"/#/?{VIEW}")
    assert drawn() == ["high", "high", "high", "sea", "sea"]

    press(page, "Sign in")
    page.get_by_label("Token").fill(site.token)
    with page.expect_event("load"):
        page.get_by_label("Token").press("Enter")
    assert drawn() == ["high", "high", "high", "sea", "low"]
    page.get_by_text("With curl or Python").click()
    expect(page.locator("pre")).to_contain_text("$GRAVBANK_TOKEN")
    assert site.token not in page.content()

    with page.expect_event("load"):
        press(page, "Sign out")
    assert drawn() == ["high", "high", "high", "sea", "sea"]

    page.get_by_role("radio", name="Age").check()
    expect(page.get_by_role("region", name="Legend")).to_contain_text("Year of measurement")
    page.mouse.click(*Map(page).pixel(-177, -20))
    card = page.get_by_role("region", name="Source west-east")
    expect(card).to_contain_text("120 of 120 points")
    card.get_by_label("Include it").uncheck()
    expect(page.get_by_text("120 points of unticked sources")).to_be_visible()
    page.get_by_role("radio", name="Anomaly").check()
    assert drawn()[:2] == ["sea", "sea"]
    card.get_by_role("link", name="Open its page").click()
    expect(page.get_by_role("heading", name="west-east", level=1)).to_be_visible()


def test_the_panel_tells_of_warnings_licences_and_what_a_filter_left_out(page):
    page.goto(f"/#/?{VIEW}")
    panel = page.get_by_role("region", name="In this selection")
    expect(panel).to_contain_text("286 points from 4 sources")
    for text in ("Meter off in turns", "CC BY-NC 4.0"):
        expect(panel.get_by_text(text).first).to_be_visible()
    panel.get_by_text("How to cite").click()
    expect(panel).to_contain_text(re.compile(r"adjustment 1.*source south-north", re.DOTALL))

    square = "178,-21 -178,-21 -178,-19 178,-19 178,-21"
    ring = f"<LinearRing><coordinates>{square}</coordinates></LinearRing>"
    kml = f"<kml><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></kml>"
    file = {"name": "fiji.kml", "mimeType": "text/xml", "buffer": kml.encode()}
    page.get_by_label("Upload a polygon").set_input_files(file)
    expect(panel).to_contain_text("60 points from 2 sources")
    page.get_by_text("Filter by date").click()
    page.get_by_label("Years").fill("2000/2005")
    page.get_by_label("Years").press("Enter")
    expect(panel).to_contain_text(
        re.compile("40 points from 1 source.*20 points for which no year")
    )

    # Another tab has no such file, and must not take the whole world for it.
    page.evaluate("sessionStorage.clear()")
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("Upload fiji.kml again")
    expect(page.get_by_role("button", name="Download", exact=True)).to_be_disabled()


def test_on_a_phone_a_finger_draws_a_box_round_the_pole(page):
    page.set_viewport_size({"width": 390, "height": 760})
    touch = page.context.new_cdp_session(page)
    touch.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    page.goto("/#/?map=4/90/0/north")
    shown = Map(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    # A degree of latitude is 22.8 pixels here, and the track runs from the pole towards 20 E.
    x, y = (shown.box[at] + shown.box[size] / 2 for at, size in (("x", "width"), ("y", "height")))
    press(page, "Draw a box")
    expect(page.get_by_text("Drag a box")).to_be_in_viewport()
    y += page.locator(".map").bounding_box()["y"] - shown.box["y"]
    for kind, reach in ("touchStart", -44), ("touchMove", 0), ("touchMove", 44):
        at = {"x": x + reach, "y": y + reach}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [at]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    # The box ends 44 / cos(20) pixels along the track, which is 2.06 degrees.
    expect(page.get_by_text("21 points from 1 source")).to_be_visible()

    expect(page.get_by_role("link", name="Sources")).to_be_hidden()
    press(page, "Menu")
    page.get_by_role("link", name="Sources").click()
    expect(page.get_by_role("heading", name="Sources")).to_be_in_viewport()


def test_stations_and_crossovers_are_coloured_and_picked_from_their_tiles(page):
    def point_at(place, tip):
        shown = Map(page)
        (colour,) = shown.colours(place)
        page.mouse.move(*shown.pixel(*place))
        expect(page.locator(".tooltip")).to_contain_text(tip)
        return colour

    # 10 sin(11) is -10.0, the blue end of this scale.
    page.goto("/#/?map=6/47.4/11&limit=10")
    red, _, blue = point_at((11, 47.4), "Free-air anomaly \N{MINUS SIGN}10.0 mGal")
    assert blue > 200 > 100 > red
    # The Alps are land on the finer coasts, which start at this zoom.
    assert Map(page).colours((12.3, 47.1))[0].tolist() == [0x2F, 0x3F, 0x4C]

    page.goto(f"/#/stations?{VIEW}")
    red, _, blue = point_at((178.4, -18.1), "Suva wharf978599.560 mGal")
    assert red > 200 > 100 > blue

    page.goto(f"/#/adjustments/1?stage=before&{VIEW}")
    page.locator(".map").scroll_into_view_if_needed()
    red, _, blue = point_at(
        (179.5, -20), "south-north minus west-east\N{MINUS SIGN}10.0 before, 0.0 mGal after"
    )
    assert blue > 200 > red
    page.mouse.down()
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"sources/south-north\?adjustment=1&crossover=0"))


def test_sources_and_stations_are_found_and_their_words_stay_text(page):
    page.goto("/#/sources")
    page.get_by_label("Search the sources").fill("west")
    expect(page.get_by_role("row")).to_have_count(2)
    expect(page.get_by_role("cell", name=HOSTILE)).to_be_visible()
    page.get_by_role("link", name="west-east").click()
    expect(page.get_by_role("region", name="Citation")).to_contain_text("Simulated (2001)")
    expect(page.get_by_role("region", name="Corrections")).to_contain_text("\N{MINUS SIGN}5.00")
    expect(page.get_by_role("figure", name="Free-air anomaly")).to_be_visible()
    expect(page.get_by_role("button", name="Undo")).to_have_count(0)

    page.goto("/#/sources?kind=land")
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.get_by_role("heading", name=HOSTILE)).to_be_visible()
    expect(page.get_by_role("figure", name="Stations by anomaly")).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)

    page.get_by_role("link", name="Reference stations").click()
    page.get_by_label("Search the stations").fill("nowhere")
    expect(page.get_by_text("No station matches")).to_be_visible()
    page.get_by_label("Search the stations").fill("suva")
    page.get_by_role("link", name="0012").click()
    expect(page.get_by_role("definition").first).to_have_text("978599.560 mGal")


def test_what_cannot_be_shown_says_why(page, site):
    page.refusals += [401, 404, 422]
    page.goto("/#token=wrong")
    expect(page.get_by_role("alert")).to_contain_text("You are signed out")
    assert "wrong" not in page.url
    for address, text in (
        ("/#/sources/restricted", "There is no source 'restricted'."),
        ("/#/journal", "Sign in with a curator"),
        ("/#/constructor", "The address names no view."),
        ("/#/?bbox=1,95,2,99&map=x", "is not W,S,E,N"),
    ):
        page.goto(address)
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.get_by_role("button", name="Download", exact=True)).to_be_disabled()

    sign_in(page, site, "/#/sources/restricted")
    expect(page.get_by_text("On authorisation")).to_be_visible()


def test_the_documentation_of_the_api_works_offline(page):
    page.goto("/docs")
    page.get_by_text("/healthz", exact=True).click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
