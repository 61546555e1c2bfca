"""All that a joint solve needs. It holds no track, so it is small enough to hand on."""

from dataclasses import dataclass
from functools import cached_property

from gravadjust.arrays import Floats, Ints
from gravadjust.marine.control import Control
from gravadjust.marine.joint.observations import Observations
from gravadjust.marine.joint.tares import Candidates


@dataclass(frozen=True)
class System:
    """The equations, the unknowns of `Terms`, and where the estimation of variances starts."""

    rows: Observations
    control: Control
    #: The kind and the track of each unknown.
    kind: Ints
    track: Ints
    #: Each crossover's difference, and its part of a full weight.
    difference_mgal: Floats
    share: Floats
    #: Each track's gravity error, position error and class.
    start: tuple[Floats, Floats, Ints]
    tares: bool
    min_tare_mgal: float

    @property
    def sides(self) -> Ints:
        """The two tracks of each crossover."""
        return self.rows.track[:, self.rows.crossovers]

    @cached_property
    def candidates(self) -> Candidates:
        """Where a tare may lie."""
        return Candidates(self.rows, self.min_tare_mgal)
