"""Simulated ship gravity with a known truth.

`simulate_cruises` gives simple cruises, for the demo and for tests of one behaviour.
`simulate_archive` gives cruises over an `Ocean` whose errors come from a model of the ship and its
meter, for measuring accuracy.
"""

from gravadjust.marine.simulation.archive import (
    FAULTS as FAULTS,
    ArchiveCruise as ArchiveCruise,
    floor_mgal as floor_mgal,
    simulate_archive as simulate_archive,
)
from gravadjust.marine.simulation.cruises import (
    VINTAGES as VINTAGES,
    SimulatedCruise as SimulatedCruise,
    Vintage as Vintage,
    anomaly_mgal as anomaly_mgal,
    satellite_mgal as satellite_mgal,
    simulate_cruises as simulate_cruises,
    with_fault as with_fault,
)
from gravadjust.marine.simulation.ocean import Ocean as Ocean
from gravadjust.marine.simulation.routes import Box as Box
