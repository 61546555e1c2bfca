from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.accuracy import rms
from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import along_track_km
from gravadjust.marine import Tie, Track, adjust_tracks, settings_for
from gravadjust.marine.simulation import anomaly_mgal, satellite_mgal, simulate_cruises
from tests.support.tracks import changed, sail

QUICK = {"cross_validate": False}


def adjust(tracks, field=satellite_mgal, method="joint", coast=None, **overrides):
    return adjust_tracks(tracks, settings_for(method, QUICK | overrides), field=field, coast=coast)


def over_the_field(name, *waypoints, noise=0.5, **options):
    track = sail(name, *waypoints, **options)
    rng = np.random.default_rng(list(name.encode()))
    values = anomaly_mgal(track.longitude, track.latitude) + rng.normal(
        0, noise, len(track.latitude)
    )
    return replace(track, free_air_mgal=values)


def error_of(track, adjustment):
    corrected = adjustment.corrected(track)
    return (corrected.free_air_mgal - anomaly_mgal(track.longitude, track.latitude))[
        corrected.valid
    ]


def reasons(result):
    return [each.reason for each in result.flags]


LINE = over_the_field("line", (0, 0), (6, 0), (6, 3), (2, 5))
ALONG_KM = along_track_km(LINE.longitude, LINE.latitude)


def test_the_field_levels_a_cruise_that_nothing_crosses_and_leaves_it_its_detail():
    detail = 2 * np.sin(2 * np.pi * ALONG_KM / 11)
    bow = 14 + 10 * np.sin(np.pi * ALONG_KM / ALONG_KM[-1])
    track = changed(LINE, "free_air_mgal", ..., add=bow + detail)
    adjustment = adjust([track])
    assert rms(error_of(track, adjustment) - detail) < 0.9 * rms(detail)
    (result,), (network,) = adjustment.tracks, adjustment.networks
    assert (result.status, network.datum, network.floating) == (
        "adjusted",
        "reference field",
        False,
    )
    assert result.numbers["field_level_before_mgal"] == pytest.approx(np.median(bow), abs=1)
    assert set(adjustment.corrected(track).checked_by) == {"field"}


def test_the_published_methods_are_assessed_by_the_field_and_not_corrected():
    track = changed(LINE, "free_air_mgal", ..., add=20)
    corrected = adjust([track], method="bias").corrected(track)
    assert not corrected.correction_mgal.any()
    assert corrected.sd_mgal.min() > 19


def test_a_lag_and_a_heading_error_are_found_and_removed():
    late = np.interp(ALONG_KM - 1.5, ALONG_KM, LINE.free_air_mgal)
    track = replace(
        LINE, free_air_mgal=late + 5 * np.gradient(LINE.longitude) / 0.01, position_error_m=10
    )
    adjustment, plain = (
        adjust([track], anomaly_mgal, **given) for given in ({}, {"field_terms": "none"})
    )
    (result,) = adjustment.tracks
    assert result.numbers["lag_km"] == pytest.approx(1.5, abs=0.4)
    assert result.numbers["heading_error_mgal"] == pytest.approx(5, abs=1.5)
    (lag,) = result.diagnoses
    assert (lag.fault, lag.evidence["lag_s"]) == ("lag", pytest.approx(270, abs=70))
    assert rms(error_of(track, adjustment)) < 0.7 * rms(error_of(track, plain))
    assert plain.tracks[0].spans.point_mgal is None


def test_an_error_of_position_is_corrected_by_the_gradient_of_the_field():
    track = replace(
        LINE,
        free_air_mgal=anomaly_mgal(LINE.longitude, LINE.latitude + 0.03),
        year=1962,
        time_s=None,
    )
    with_it, without = (adjust([track], field_terms=terms) for terms in ("navigation", "none"))
    assert rms(error_of(track, with_it)) < 0.75 * rms(error_of(track, without))


def test_a_held_correction_keeps_its_terms_of_single_points():
    track = replace(LINE, free_air_mgal=-np.interp(ALONG_KM - 1.5, ALONG_KM, LINE.free_air_mgal))
    first = adjust([track], repairs="apply")
    held = adjust([replace(track, fixed=first.tracks[0].spans)])
    assert (
        held.corrected(track).free_air_mgal.tolist()
        == first.corrected(track).free_air_mgal.tolist()
    )
    assert held.corrected(track).valid.all()
    assert not adjust([LINE], datum_sources="line").corrected(LINE).correction_mgal.any()


def test_a_flight_is_levelled_on_the_field_continued_to_its_height():
    def wave(longitude, latitude):
        return 30 * np.sin(2 * np.pi * longitude * 111.195 / 80)

    track = sail("flight", (0, 0), (5, 0), timed=False)
    aloft = wave(track.longitude, 0) * np.exp(-2 * np.pi * 4 / 80)
    track = replace(track, free_air_mgal=aloft + 9, height_m=np.full(501, 4000.0))
    adjustment = adjust([track], wave)
    assert rms(adjustment.corrected(track).free_air_mgal - aloft) < 0.3
    assert adjustment.tracks[0].numbers["field_scatter_mgal"] < 0.6


@pytest.mark.parametrize("tare_mgal", [12, -25])
def test_removing_a_lag_does_not_smear_a_tare(tare_mgal):
    late = np.interp(ALONG_KM - 1.5, ALONG_KM, LINE.free_air_mgal)
    track = replace(LINE, free_air_mgal=late, position_error_m=10)
    track = changed(track, "free_air_mgal", slice(400, None), add=tare_mgal)
    adjustment = adjust([track], anomaly_mgal)
    corrected = adjustment.corrected(track)
    error = corrected.free_air_mgal - anomaly_mgal(track.longitude, track.latitude)
    assert [each.point for each in adjustment.tracks[0].tares] == [400]
    assert np.abs(error[390:410][corrected.valid[390:410]]).max() < 2.5


def test_a_bad_stretch_is_flagged_unless_a_curator_or_another_track_vouches_for_it():
    track = changed(
        LINE, "free_air_mgal", np.s_[280:340], add=30 * np.minimum(3 * np.hanning(60), 1)
    )
    (flag,) = adjust([track]).tracks[0].flags
    assert (flag.reason, flag.first, flag.last) == (
        "field",
        pytest.approx(286, abs=4),
        pytest.approx(333, abs=4),
    )
    assert flag.numbers["departure_mgal"] == pytest.approx(30, abs=3)
    good = replace(track, decisions=(Flag(270, 350, Validity.GOOD, "real"),))
    assert adjust([good]).corrected(good).valid.all()

    track = changed(LINE, "free_air_mgal", np.s_[295:325], add=45 * np.hanning(30))
    across = over_the_field("across", (3.103, -3), (3.103, 3))
    assert adjust([track, across]).crossovers.external.sum() == 0
    across = changed(across, "free_air_mgal", np.s_[285:315], add=45 * np.hanning(30))
    assert [reasons(each) for each in adjust([track, across]).tracks] == [[], []]


@pytest.mark.parametrize(("height_mgal", "width_km"), [(110, 3), (60, 6), (-200, 12)])
def test_a_seamount_or_trench_that_the_field_blurs_is_kept(height_mgal, width_km):
    def feature(longitude, latitude, blur_km=0):
        spread = width_km**2 + blur_km**2
        square = ((longitude - 3) ** 2 + latitude**2) * 111.2**2
        return height_mgal * width_km**2 / spread * np.exp(-square / 2 / spread)

    track = changed(LINE, "free_air_mgal", ..., add=feature(LINE.longitude, LINE.latitude))
    adjustment = adjust([track], lambda *place: satellite_mgal(*place) + feature(*place, 4))
    assert reasons(adjustment.tracks[0]) == []
    assert adjustment.corrected(track).correction_mgal[300] == pytest.approx(0, abs=3)


def test_the_field_is_trusted_less_near_a_shore_and_over_relief():
    track = changed(LINE, "free_air_mgal", np.s_[288:312], add=32 * np.hanning(24))
    assert reasons(adjust([track]).tracks[0]) == ["field"]
    island = adjust([track], coast=lambda east, north: 5 + 111 * np.hypot(east - 3, north))
    assert reasons(island.tracks[0]) == []
    depth_m = 4000 - (track.free_air_mgal - LINE.free_air_mgal) * 40
    assert reasons(adjust([replace(track, depth_m=depth_m)]).tracks[0]) == []


def bulge(longitude, latitude):
    inside = np.clip(2.5 - np.hypot(longitude - 4, latitude - 4), 0, 1)
    return satellite_mgal(longitude, latitude) + 10 * inside


@pytest.mark.parametrize("tied", [True, False])
def test_modern_cruises_report_a_regional_error_of_the_field_and_keep_their_level(tied):
    ways = [((0, 3), (9, 4)), ((3, 0), (5, 9)), ((0, 8), (8, 0))]
    tracks = [over_the_field(f"t{i}", *way, timed=False, year=2010) for i, way in enumerate(ways)]
    tracks = [replace(each, ties=(Tie(0, 0, 0.1),) * tied) for each in tracks]
    adjustment = adjust(tracks, bulge)
    (error,) = adjustment.field_errors
    assert error.west < 4 < error.east
    assert error.south < 4 < error.north
    assert (error.error_mgal, len(error.tracks)) == (pytest.approx(9, abs=2), 3)
    for track, result in zip(tracks, adjustment.tracks, strict=True):
        assert np.abs(adjustment.corrected(track).correction_mgal).max() < 1.5
        assert [each.fault for each in result.diagnoses] == ["field"]
        assert set(adjustment.corrected(track).checked_by) == {"field", "crossovers"}


def test_tied_cruises_hold_a_bank_that_lies_wholly_in_a_bad_region():
    ways = [((0, 1 + i / 2), (3, 1 + i / 2)) for i in range(3)] + [
        ((1 + i / 2, 0), (1 + i / 2, 3)) for i in range(3)
    ]
    tracks = [over_the_field(f"t{i}", *way, timed=False, year=2010) for i, way in enumerate(ways)]
    tracks[::3] = [replace(each, ties=(Tie(0, 0, 0.1),)) for each in tracks[::3]]
    adjustment = adjust(tracks, lambda *place: satellite_mgal(*place) - 10)
    assert [each.error_mgal for each in adjustment.field_errors] == pytest.approx([-10], abs=1)
    assert max(rms(error_of(each, adjustment)) for each in tracks) < 1


def test_one_cruise_that_drifts_does_not_accuse_the_field():
    track = over_the_field("a", (0, 3), (9, 4), timed=False, year=2010)
    assert adjust([track], bulge).field_errors == ()


def test_a_tie_that_the_field_and_the_other_cruises_contradict_is_not_used():
    ways = [((0, 1), (4, 1)), ((1, 0), (1, 3)), ((3, 0), (3, 3))]
    tracks = [over_the_field(f"t{i}", *way, timed=False, year=2010) for i, way in enumerate(ways)]
    tracks[0] = replace(tracks[0], ties=(Tie(0, 14, 0.1),))
    adjustment = adjust(tracks)
    assert [each.fault for each in adjustment.tracks[0].diagnoses] == ["tie"]
    assert (adjustment.field_errors, rms(error_of(tracks[0], adjustment))) == (
        (),
        pytest.approx(0.6, abs=0.3),
    )


@pytest.fixture(scope="module")
def cruises():
    return simulate_cruises(12, 700, seed=3, box=(178, 86, -170, 90))


@pytest.mark.parametrize("field", [partial(satellite_mgal, seed=3), None])
def test_whole_errors_are_honest_and_the_unchecked_cruise_has_the_widest(field, cruises):
    alone = sail("alone", (0, 0), (2, 0), noise=0.1, year=2015, timed=False)
    arctic = field and (lambda east, north: np.where(north > 60, field(east, north), np.nan))
    tracks = [*(each.track for each in cruises), alone]
    adjustment = adjust(tracks, arctic)
    *found, unchecked = (adjustment.corrected(each) for each in tracks)
    pairs = zip(found, cruises, strict=True)
    within = np.concatenate(
        [(np.abs(a.free_air_mgal - b.true_mgal) < 2 * a.sd_mgal)[a.valid] for a, b in pairs]
    )
    assert 0.9 < within.mean() < 0.99
    assert {*np.concatenate([each.checked_by for each in found])} == {
        "field" if field else "crossovers"
    }
    assert set(unchecked.checked_by) == {"nothing"}
    assert unchecked.sd_mgal.min() >= max(rms(each.sd_mgal[each.valid]) for each in found)
    assert unchecked.correction_sd_mgal.min() >= max(
        each.correction_sd_mgal.mean() for each in found
    )


@pytest.mark.parametrize("method", ["joint", "seaval"])
def test_tracks_too_small_to_compare_with_the_field_pass_through(method):
    tiny = [Track(f"of{n}", np.arange(n) * 0.03, np.full(n, n), np.zeros(n)) for n in (0, 1, 2, 6)]
    moored = Track("moored", np.full(50, 3.0), np.full(50, 3.0), np.arange(50.0) / 50)
    blank = replace(LINE, name="blank", free_air_mgal=LINE.free_air_mgal * np.nan)
    no_heights = replace(LINE, name="flight", height_m=LINE.free_air_mgal * np.nan)
    tracks = [*tiny, moored, blank, no_heights]
    adjustment = adjust(tracks, method=method, coast=lambda east, north: east * 0 + 100)
    for track in tracks:
        corrected = adjustment.corrected(track)
        assert np.isfinite(corrected.correction_mgal + corrected.sd_mgal).all()
    with pytest.raises(ValueError, match="no `field` is given"):
        adjust(tracks, None, reference_field="egm2008")
