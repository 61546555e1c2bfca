import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from gravadjust.land import (
    Meter,
    PeriodicError,
    PoleSeries,
    PolynomialGradient,
    Readings,
    ReductionSettings,
    Station,
    TabulatedGradient,
    reduce_readings,
    tide_correction_ugal,
)

NO_TIDES = ReductionSettings(tides="none")
HERE = Station("here", 24.498, 58.375, 1.7)


def seconds(*times):
    return np.array(times, "datetime64[s]").astype(float)


def reduced(station=HERE, meter=None, settings=NO_TIDES, **columns):
    given = {"time_s": seconds("2010-03-17T12:00"), "reading": 5000.0, "sd_mgal": 0.01}
    given |= {"height_m": np.nan, "pressure_hpa": np.nan} | columns
    arrays = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
    readings = Readings("S-1", np.full(len(arrays["time_s"]), "1"), **arrays)
    return reduce_readings(readings, {"1": station}, meter or Meter(), settings)


def test_the_tide_is_that_of_the_gravs2_manual():
    times = seconds("2010-03-17T08:26:12", "2010-03-17T12:15:31")
    assert tide_correction_ugal(times, 24.498, 58.375) == pytest.approx([-20.3, 12.1], abs=0.1)


def test_the_tide_runs_smoothly_through_midnight_and_takes_any_longitude_and_height():
    times = seconds("2023-12-31T23:55") + 60 * np.arange(11)
    tide = tide_correction_ugal(times, -110, 32, 5000)
    assert np.abs(np.diff(tide, 2)).max() < 0.02
    assert tide_correction_ugal(times[::-1], 250, 32, 6000)[::-1] == pytest.approx(tide)


def test_a_phase_lead_brings_the_tide_forward_and_a_factor_scales_it():
    times = seconds("2015-06-01") + 3600 * np.arange(24)

    def m2(factor, lead, time_s):
        factors = [(0, 0)] * 9 + [(factor, lead)] + [(0, 0)] * 3
        return tide_correction_ugal(time_s, 10, 0, factors=factors)

    assert m2(2, 28.984, times) == pytest.approx(2 * m2(1, 0, times + 3600), abs=0.3)


@pytest.mark.parametrize("catalogue", ["doodson", "cartwright", "buellesfeld"])
def test_the_older_catalogues_come_near_tamura(catalogue):
    times = seconds("2015-06-01") + 3600 * np.arange(24)
    difference = tide_correction_ugal(times, 10, 45, catalogue=catalogue)
    assert 0 < np.abs(difference - tide_correction_ugal(times, 10, 45)).max() < 1


@pytest.mark.parametrize("eclipse", ["1955-06-20T04:10", "2009-07-22T02:35", "2027-08-02T10:07"])
def test_the_tide_peaks_under_the_sun_at_an_eclipse_outside_the_pole_tables_years_too(eclipse):
    time_s = seconds(eclipse)
    longitude = 180 - time_s[0] % 86_400 / 240
    tide = tide_correction_ugal(time_s + 3600 * np.arange(-3, 4), longitude, 21)
    assert tide.argmax() == 3
    assert tide.max() == pytest.approx(205, abs=15)


def test_without_pygtide_the_message_names_the_extra():
    script = (
        "import sys, numpy; sys.modules['pygtide'] = None\n"
        "from gravadjust.land.tides import tide_correction_ugal\n"
        "tide_correction_ugal(numpy.zeros(1), 0, 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "`./run install tides`" in done.stderr
    assert '`pip install ".[tides]"`' in done.stderr


def test_pressure_is_taken_against_the_standard_atmosphere():
    # The U.S. Standard Atmosphere has 898.75 hPa at 1,000 m.
    one = reduced(replace(HERE, height_m=1000), pressure_hpa=[908.75, 1013.0, np.nan])
    assert one.pressure_ugal == pytest.approx([3, 0, 0], abs=0.01)
    assert any("2 of 3 readings have no pressure correction" in note for note in one.notes)


def test_the_sensor_is_brought_to_the_mark_from_above_and_from_below():
    one = reduced(meter=Meter(0.2), height_m=[1.2, -0.3, np.nan])
    assert one.height_ugal == pytest.approx([308.6, -154.3, 0])
    assert one.reduced_mgal == pytest.approx([5000.3086, 4999.8457, 5000])
    assert any("1 of 3 readings have no instrument height" in note for note in one.notes)


def test_a_quadratic_gradient_and_its_table_agree():
    heights = np.linspace(0, 1.5, 1501)
    table = TabulatedGradient(heights, 9.8e8 - 300 * heights + 10 * heights**2)
    for gradient in (PolynomialGradient(-300, 10), table):
        station = replace(HERE, gradient=gradient)
        assert reduced(station, height_m=0.5).height_ugal == pytest.approx(147.5)
    with pytest.raises(ValueError, match=r"station 1: .* -0.100 m is outside the gradient table"):
        reduced(station, height_m=-0.1)


def test_secular_change_is_removed_to_the_epoch():
    settings = replace(NO_TIDES, epoch_s=seconds("2000-03-17")[0])
    one = reduced(replace(HERE, rate_ugal_per_year=-2), settings=settings)
    assert one.secular_ugal == pytest.approx(20, abs=0.01)


def test_polar_motion_is_that_of_an_absolute_meters_software():
    # Micro-g LaCoste's g9 gives -3.46 microgal for this pole and place, with its factor of 1.164.
    pole = PoleSeries(seconds("2010-01-01", "2011-01-01"), np.full(2, 0.124), np.full(2, 0.2373))
    station, settings = Station("", -106.57, 35.04, 1631), replace(NO_TIDES, pole=pole)
    assert reduced(station, settings=settings).polar_motion_ugal == pytest.approx(-3.46, abs=0.04)
    with pytest.raises(ValueError, match="misses 2012"):
        reduced(station, settings=settings, time_s=seconds("2012-01-01"))


def test_a_counter_table_is_interpolated_and_never_left():
    meter = Meter(counter_table=((5000, 5200.0, 1.04), (5100, 5304.0, 1.05)))
    assert reduced(meter=meter, reading=[5050, 5150.0]).reduced_mgal == pytest.approx(
        [5252, 5356.5]
    )
    with pytest.raises(ValueError, match="outside the counter table"):
        reduced(meter=meter, reading=4999.0)


def test_feedback_is_taken_from_the_counter():
    one = reduced(meter=Meter(feedback_scale=1.1), feedback=500.0)
    assert one.reduced_mgal == pytest.approx(4999.45)


@pytest.mark.parametrize(
    ("meter", "correction_mgal"),
    [
        (Meter(polynomial=(1e-4, 2e-9)), -0.55),
        (Meter(scale=0.9999), -0.5),
        (Meter(periodic=(PeriodicError(20_000, 30, 60),)), -0.015),
        (Meter(scale_history=((2000, 0), (2010, 90), (2010.42, 110))), -0.5),
        (Meter(scale_history=((2012, 100), (2014, 300))), -0.5),
    ],
)
def test_calibration_errors_are_subtracted(meter, correction_mgal):
    assert reduced(meter=meter).calibration_mgal == pytest.approx(correction_mgal, abs=1e-4)
    assert reduced(meter=meter, settings=replace(NO_TIDES, calibration=False)).reduced_mgal == 5000


def test_a_meter_whose_own_tide_is_hours_off_is_reported():
    times = seconds("2010-03-17T06:00") + 1800 * np.arange(20)
    for hours, is_reported in ((0, False), (3, True)):
        own = tide_correction_ugal(times + 3600 * hours, HERE.longitude, HERE.latitude)
        one = reduced(settings=ReductionSettings(), time_s=times, meter_tide_ugal=own)
        assert any("check its clock" in note for note in one.notes) == is_reported


def test_tides_need_a_position():
    with pytest.raises(ValueError, match="station 1: its position is not known"):
        reduced(Station(), settings=ReductionSettings())
