"""What adjustments keep for the next one, and hand to other workers. Any row may be lost."""

from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Now


class Interim(Base):
    """One packed value. The table is unlogged: a crash empties it, and no replica holds it."""

    __tablename__ = "interim"
    __table_args__ = ({"prefixes": ["UNLOGGED"]},)

    #: A digest of all that the value depends on.
    key: Mapped[str] = mapped_column(primary_key=True)
    #: A digest of the code that made it.
    code: Mapped[str]
    #: A digest of the settings that it serves; empty if it serves all.
    recipe: Mapped[str]
    made_at: Mapped[Now]
    value: Mapped[bytes]
