"""The reference stations that can give ship tracks a datum."""

from sqlalchemy import select

from gravbank.store.database import Session
from gravbank.store.models.stations import Station


def near_sea_level(session: Session, height_m: float) -> list[Station]:
    """Stations with a position and a height within this of sea level, in order of number."""
    query = select(Station).where(
        Station.longitude.is_not(None),
        Station.latitude.is_not(None),
        Station.elevation_m.between(-height_m, height_m),
    )
    return list(session.scalars(query.order_by(Station.number)))
