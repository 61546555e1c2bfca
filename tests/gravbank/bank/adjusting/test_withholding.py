"""The schedule publishes the rest of the bank without a new source that fits badly."""

from collections import Counter

import numpy as np
import pytest

from gravadjust.marine.simulation import simulate_cruises
from gravbank.bank.adjusting.request import AdjustmentRequest
from gravbank.bank.adjusting.run import make_version
from gravbank.bank.core import journal
from gravbank.bank.core.access import PUBLIC
from gravbank.bank.curation import attention, repairs
from gravbank.bank.extract import Extraction
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions import summary
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.formats.arrays import times
from tests.support.banks import ADMIN, add_source, extracted

CRUISES = [each.track for each in simulate_cruises(10, 500, box=(-25.0, 38.0, -22.0, 40.5))]


def add(bank, track, values=None, **more):
    values = track.free_air_mgal if values is None else values
    place = {"longitude": track.longitude, "latitude": track.latitude}
    add_source(bank, track.name, **place, time=times(track.time_s), free_air_mgal=values, **more)


def night(bank, caller=ADMIN, **settings):
    number = make_version(bank, ADMIN, AdjustmentRequest(settings=settings), scheduled=True)
    return summary.describe(VisibleVersion.open(bank, caller, number))


@pytest.mark.parametrize("screen", [True, False])
def test_a_cruise_of_reversed_sign_is_withheld_and_a_sound_one_beside_it_is_published(bank, screen):
    *old, sound, reversed_ = CRUISES
    for track in old:
        add(bank, track)
    before = night(bank, screen=screen)
    assert (before.published, before.withheld) == (True, [])

    add(bank, sound)
    add(bank, reversed_, -reversed_.free_air_mgal)
    after = night(bank, screen=screen)
    assert after.published
    assert after.withheld == after.review.withheld == [reversed_.name]
    assert after.external.cross_validated_rms_mgal < 1.2 * before.external.cross_validated_rms_mgal
    given = Counter(extracted(bank, "source")["source"])
    assert set(given) == {each.name for each in (*old, sound)}
    assert Extraction(bank, ADMIN, "sea", Selection()).counts() == given
    worst = attention.concerns(bank, ADMIN)[0]
    assert (worst.source, worst.severity) == (reversed_.name, "high")
    assert journal.read(bank, ADMIN, action="withhold").items[0].source_id == reversed_.name


def test_a_misfit_stays_withheld_until_a_curator_lets_it_in(bank):
    *old, later, noisy = CRUISES
    for track in old:
        add(bank, track)
    wrong = noisy.free_air_mgal + np.random.default_rng(0).normal(0, 40, 500)
    add(bank, noisy, wrong, level=1)
    first = night(bank, PUBLIC, screen=False)
    assert (first.published, first.withheld, first.review.withheld) == (True, [], [])

    add(bank, later)
    assert night(bank, screen=False).withheld == [noisy.name]
    (found,) = repairs.listed(bank, ADMIN)
    assert (found.source, found.fault) == (noisy.name, "misfit")
    assert found.evidence["misfit_mgal"] > 15
    repairs.decide(bank, ADMIN, noisy.name, repairs.RepairRequest(verdict="reject"))
    assert night(bank, screen=False).withheld == []
