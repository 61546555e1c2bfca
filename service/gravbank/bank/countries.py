"""What a country in a selection stands for."""

from collections.abc import Sequence

from gravbank.bank.areas import Area
from gravbank.store.database import Session


def resolve(session: Session, countries: Sequence[str]) -> tuple[set[str], Area | None]:
    """The BGI codes and the outline that these countries name. A point may match either."""
    return set(countries), None
