"""Where the points of each revision lie."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base
from gravbank.store.models.sources import Revision


class Bounds(Base):
    """The bounds of a revision's points, block by block. They never change."""

    __tablename__ = "bounds"

    revision_id: Mapped[int] = mapped_column(ForeignKey(Revision.id), primary_key=True)
    #: An array of `store.bounds.BLOCK`.
    blocks: Mapped[bytes]
