"""How honest the errors of land surveys are, on real surveys in the folder GRAVBANK_SHARED.

    python -m benchmarks.survey_errors

Each day of each survey is adjusted alone, and so is each half of a day. Every tie that two of them
share is then a repeat: its two values should differ by under two stated errors 95 times in 100.
The clocks of the same days are then shifted, to count how often that is noticed.
"""

import re
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.shared_folder import SHARED, missing
from gravadjust.land import NetworkSettings, adjust_network
from gravbank.fieldwork.survey.run import prepare_run
from gravbank.formats.survey.folders import SurveyFile
from gravbank.formats.survey.observations import read_redu

#: Meters' files, or GRAVS2's reduced ones. B108 was redialled in February 2018, which is a tare.
SURVEYS = {
    "CG-5, Benin": ["gsadjust/field/CG-5/CG-5*"],
    "Burris, 2017": ["gsadjust/field/Burris/*2017*"],
    "Burris, 2018": ["gsadjust/field/Burris/B44_2018*"],
    "CG-6": ["gsadjust/field/CG-6/*.DAT"],
    "CG-5, Austria": ["cg5-variants/*.TXT"],
    "CG-5, Haanja": ["gravs2/Examples/2010_Cal*/*Haanja*/*.redu"],
    "CG-5 and LaCoste, Parnu": ["gravs2/Examples/2010_Cal*/*Parnu*/*/*.redu"],
}
MODELS = {
    "independent readings": NetworkSettings(),
    "set-ups": NetworkSettings(setup_sd_mgal=0.01, free_drift=True),
}


def prepared(readings, more=""):
    with TemporaryDirectory() as folder:
        (plan := Path(folder, "survey.toml")).write_text(f"readings = [{readings}]\n{more}")
        return prepare_run(SurveyFile.on_disk(plan))


def days_of(land, patterns):
    days = []
    for path in sorted(path for pattern in patterns for path in land.glob(pattern)):
        is_reduced = path.suffix == ".redu"
        days += (read_redu(SurveyFile.on_disk(path)) if is_reduced else prepared(f"'{path}'")).sets
    return days


def halves_of(day):
    visit = np.cumsum(np.r_[0, day.station[1:] != day.station[:-1]])
    columns = ("station", "time_s", "reduced_mgal", "reading", "number", "added_sd_mgal")
    known = {name: getattr(day, name) for name in columns if getattr(day, name) is not None}
    return [
        replace(day, **{name: column[half] for name, column in known.items()})
        for half in (visit <= visit[-1] // 2, visit > visit[-1] // 2)
    ]


def repeats(parts, settings):
    """Give each repeated tie's difference over its stated error, and each part's chi-square."""
    networks = []
    for part in parts:
        try:
            networks.append(adjust_network([part], settings=settings))
        except ValueError:
            continue
    ratios = []
    for pair in combinations(networks, 2):
        shared = [name for name in pair[0].stations if name in pair[1].stations]
        for ends in combinations(shared, 2):
            (one, one_sd), (other, other_sd) = (
                network.tie(*([network.stations.index(name)] for name in ends)) for network in pair
            )
            ratios.append(float(((one - other) / np.hypot(one_sd, other_sd))[0]))
    tests = [network.statistics.variance_test for network in networks]
    return np.abs(ratios), [test.passed for test in tests if test]


def errors(land):
    surveys = {name: days_of(land, patterns) for name, patterns in SURVEYS.items()}
    for model, settings in MODELS.items():
        print(f"\n{model}: ties, share within two errors, days that pass chi-square")
        found = {}
        for name, days in surveys.items():
            whole, passed = repeats(days, settings)
            halves, _ = repeats([half for day in days for half in halves_of(day)], settings)
            found[name] = np.r_[whole, halves], passed
        shares = [np.mean(ratios < 2) for ratios, _ in found.values() if len(ratios)]
        found["all"] = [np.concatenate(column) for column in zip(*found.values(), strict=True)]
        for name, (ratios, passed) in found.items():
            share = f"{np.mean(ratios < 2):.1%}" if len(ratios) else ""
            print(f"{name:25} {len(ratios):5} {share:>6} {sum(passed):3}/{len(passed)}")
        print(f"{'mean of the surveys':31} {np.mean(shares):6.1%}")


def clocks(land):
    print("\nthe offset that is advised for each meter's file, with its clock put ahead by")
    shifts = (0, 1, 2, -3, 5, 7, -10)
    print(f"{'':22}", *(f"{shift:5}" for shift in shifts))
    patterns = (pattern for own in SURVEYS.values() for pattern in own if "redu" not in pattern)
    for path in sorted(path for pattern in patterns for path in land.glob(pattern)):
        advised = []
        for shift in shifts:
            notes = prepared(f"{{file = '{path}', clock_offset_h = {-shift}}}").notes
            found = re.findall(r"until you set clock_offset_h = ([-\d.]+)", " ".join(notes))
            advised.append(f"{float(found[0]) + shift:5g}" if found else "    -")
        print(f"{path.name:22}", *advised)


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(__doc__)
    if reason := missing(*(f"data/land/{own[0].partition('/')[0]}" for own in SURVEYS.values())):
        sys.exit(reason)
    errors(SHARED / "data/land")
    clocks(SHARED / "data/land")
