"""What the benchmarks rest on: the simulated world's files, and the folder of real data."""

import runpy

import numpy as np
import pytest

from benchmarks import shared_folder
from benchmarks.world import world_cruises, world_field, write_world
from gravbank.formats import ReadOptions, open_input, read_points


def test_the_worlds_files_hold_its_cruises(tmp_path):
    write_world(tmp_path, 2)
    for source, cruise in enumerate(world_cruises(2), 60_000_000):
        (batch,) = read_points(open_input(tmp_path / f"{source}.eos"), ReadOptions()).batches
        assert batch.source.id == str(source)
        for name in "longitude", "latitude", "free_air_mgal":
            assert np.allclose(batch.table[name], getattr(cruise.track, name), rtol=0, atol=1e-9)


def test_the_worlds_field_lies_under_its_cruises():
    field, (cruise,) = world_field(minutes=60), world_cruises(1)
    seen = field.sample(cruise.track.longitude, cruise.track.latitude)
    assert np.corrcoef(seen, cruise.true_mgal)[0, 1] > 0.7


@pytest.mark.parametrize("present", [True, False])
def test_a_benchmark_says_what_it_leaves_out(tmp_path, monkeypatch, capsys, present):
    monkeypatch.setenv("GRAVBANK_SHARED", str(tmp_path))
    if present:
        (tmp_path / "data").mkdir()
    assert runpy.run_path(shared_folder.__file__)["can_measure"]("the ships", "data") is present
    said = capsys.readouterr().out
    for words in "Left out: the ships", str(tmp_path), "GRAVBANK_SHARED", "docs/evidence.md":
        assert (words in said) is not present
