"""The figures that other programs give, and the truth of two simulators from outside."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from benchmarks.accuracy import BOXES, flagged_share, indian_ocean, rms, score
from benchmarks.field_accuracy import adjust_real, indian_ocean_field, real_figures
from benchmarks.shared_folder import missing
from gravadjust.marine import Track, adjust_tracks, find_crossovers, settings_for
from tests.support.outside_simulators import archive_bank, ocean_bank
from tests.support.tracks import adjust


@pytest.fixture(scope="module")
def real(shared):
    return indian_ocean()


@pytest.fixture(scope="module")
def tools(shared):
    if reason := missing("tools/ocean.py", "tools/archive.py"):
        pytest.skip(reason)
    return shared / "tools"


def mgd77t(shared, name):
    table = pd.read_csv(shared / f"data/sea/mgd77/{name}.m77t", sep="\t", low_memory=False)
    return Track(f"{name} again", *table[["LON", "LAT", "FREEAIR"]].dropna().to_numpy().T)


def test_the_real_cruises_give_the_published_crossovers_and_biases(real, shared):
    adjustment = adjust(real, "bias", max_gap_km=20, screen=False)
    found, external = adjustment.crossovers, adjustment.crossovers.external
    assert external.sum() == 1586
    assert rms(found.difference_mgal[external]) == pytest.approx(12.98, abs=0.006)
    assert rms(adjustment.residual_mgal[external]) == pytest.approx(8.60, abs=0.006)
    assert adjustment.tracks[16].numbers["mean_correction_mgal"] == pytest.approx(-38.7, abs=0.05)
    listed = pd.read_csv(shared / "data/sea/indian-ocean-crossovers.tsv", sep="\t")
    places = np.c_[found.longitude, found.latitude][external]
    assert KDTree(listed[["x_int", "y_int"]]).query(places)[0].max() < 0.02


def test_joint_predicts_the_real_cruises_better_than_bias(real):
    joint, bias = (adjust(real, method, max_gap_km=20) for method in ("joint", "bias"))
    unseen = [each.cross_validated_mgal[each.crossovers.external] for each in (joint, bias)]
    assert len(unseen[0]) == len(unseen[1])
    assert rms(unseen[0]) < 0.96 * rms(unseen[1])
    assert flagged_share(real, joint) < 0.01


def test_the_real_copies_are_found(real, shared):
    lines = (shared / "data/sea/mgd77/01010221.mgd77").read_text().splitlines()
    rows = [
        (r[35:44], r[27:35], r[103:108]) for r in lines if r[0] == "5" and "9999" not in r[103:108]
    ]
    fixed_width = Track("RC2308", *(np.array(rows, float) / [1e5, 1e5, 10]).T)
    table = np.loadtxt(shared / "data/sea/c2308.txt", usecols=(0, 1, 3))
    tracks = [real[16], fixed_width, mgd77t(shared, "ew0112"), Track("c2308", *table.T)]
    results = adjust(tracks, "bias").tracks
    assert [each.duplicate_of for each in results] == [None, None, "ew0112", "RC2308"]
    assert [each.status for each in results[2:]] == ["duplicate"] * 2


def test_the_ship_at_its_berth_gives_few_crossovers(shared):
    assert len(adjust([mgd77t(shared, "ew0007")]).crossovers) < 2000


def test_the_default_simulated_bank_has_as_many_crossovers_as_x2sys_finds(tools):
    tracks = [each.track for each in ocean_bank(tools, 1, BOXES["Atlantic"])]
    assert find_crossovers(tracks, settings_for("bias")).external.sum() == 5697


@pytest.mark.parametrize(("seed", "box"), list(enumerate(BOXES, 11)))
def test_joint_comes_near_the_floor_of_the_simulated_banks(tools, seed, box):
    bank = ocean_bank(tools, seed, BOXES[box])
    found = score(bank, adjust([each.track for each in bank], cross_validate=False))
    assert found.ratio < 1.15
    assert found.bad_left <= 0.05
    assert found.good_kept >= 0.99
    assert 0.9 < found.points_covered < 0.995


def test_the_field_improves_the_real_cruises_and_leaves_them_their_detail(real):
    field = indian_ocean_field()
    found = real_figures(real, adjust_real(real, field), field)
    assert found["cross_validated"] <= 5.2
    assert found["flagged"] <= 0.015
    assert found["levels"] <= 1.5
    assert min(found["detail"], found["detail_regression"]) >= 0.85
    assert found["withheld_or_repaired"] == 0


def test_a_simulated_archive_is_repaired_to_near_its_floor(tools):
    bank, field = archive_bank(tools, 31, (175, 10, -177, 16), cruises=21, points=2000)
    settings = settings_for("joint", {"repairs": "apply", "cross_validate": False})
    found = score(bank, adjust_tracks([each.track for each in bank], settings, field=field))
    assert found.ratio <= 1.2
    assert found.bad_left <= 0.05
    assert found.good_kept >= 0.985
    assert found.seamounts_kept >= 0.95
    assert 0.92 <= found.values_covered <= 0.98
    assert (found.named, found.faulty, found.accused) == (4, 4, 0)
