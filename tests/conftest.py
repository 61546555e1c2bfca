"""Fixtures for all tests, and the rule that CI allows no skip."""

import gc
import os
from collections import Counter

# Before numpy loads: the solves are many small ones, which a threaded BLAS slows down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.shared_folder import SHARED, missing

pytest_plugins = ["tests.support.fixtures"]
#: These need a large program, and run only when they are named.
collect_ignore = ["qgis"]
#: Side by side, the folders with long files go first, so that the workers end together.
LONG_FIRST = "browser installation api jobs client release bank gravadjust".split()

# At Python's own threshold, a quarter of the time of the imports goes on searching for garbage.
gc.set_threshold(50_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and tools that GRAVBANK_SHARED names."""
    if reason := missing("data"):
        pytest.skip(reason)
    return SHARED


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        depth = len(config.rootpath.parts)
        items.sort(key=lambda item: [name not in item.path.parts[depth:] for name in LONG_FIRST])
    # Of tests with one id, xdist would run the first and drop the rest without a word.
    if twins := [name for name, count in Counter(it.nodeid for it in items).items() if count > 1]:
        raise pytest.UsageError(f"several tests have the id {twins[0]}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report
