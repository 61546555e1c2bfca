"""What screening says of a run of points, at sea and on land."""

from dataclasses import dataclass, field
from enum import IntEnum


class Validity(IntEnum):
    """The validity codes of BGI's EOS and EOL records."""

    UNVALIDATED = 0
    GOOD = 1
    DOUBTFUL = 2
    LAPSED = 3


@dataclass(frozen=True)
class Flag:
    """Points `first` to `last`, both included and counted from 0, and why they were flagged.

    Where flags overlap, the later one in a list wins. `numbers` holds the evidence, with units in
    the keys; every value is finite.
    """

    first: int
    last: int
    validity: Validity
    reason: str
    numbers: dict[str, float] = field(default_factory=dict)
