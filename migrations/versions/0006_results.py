"""The results of adjustments: those that versions keep for ever, and the interim ones."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "findings",
        sa.Column("digest", sa.LargeBinary(), primary_key=True),
        sa.Column("flags", JSONB(), nullable=False),
        sa.Column("legs", sa.ARRAY(sa.Integer()), nullable=False),
    )
    op.create_table(
        "adjustment_source",
        sa.Column("adjustment_id", sa.Integer(), nullable=False),
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("screened", sa.Boolean(), nullable=False),
        sa.Column("network", sa.Integer(), nullable=True),
        sa.Column("grade", sa.Text(), nullable=True),
        sa.Column("duplicate_of", sa.Text(), nullable=True),
        sa.Column("numbers", JSONB(), nullable=False),
        sa.Column("spans", sa.LargeBinary(), nullable=False),
        sa.Column("findings_digest", sa.LargeBinary(), nullable=False),
        sa.Column("tares", JSONB(), nullable=False),
        sa.Column("offsets", JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["adjustment_id"], ["adjustment.id"]),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.ForeignKeyConstraint(["findings_digest"], ["findings.digest"]),
        sa.PrimaryKeyConstraint("adjustment_id", "revision_id"),
    )
    op.create_table(
        "crossover_sites",
        sa.Column("id", sa.Integer(), sa.Identity(), primary_key=True),
        sa.Column("digest", sa.LargeBinary(), nullable=False, unique=True),
        sa.Column("sites", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "crossover",
        sa.Column("adjustment_id", sa.Integer(), sa.ForeignKey("adjustment.id"), primary_key=True),
        sa.Column("first_number", sa.Integer(), primary_key=True),
        sa.Column("last_number", sa.Integer(), nullable=False),
        sa.Column("site_ids", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("misfits", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "interim",
        sa.Column("key", sa.Text(), primary_key=True),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.Column(
            "made_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("value", sa.LargeBinary(), nullable=False),
        prefixes=["UNLOGGED"],
    )
    # Measured numbers hardly compress, and trying takes longer than reading them.
    op.execute("ALTER TABLE interim ALTER value SET STORAGE EXTERNAL")
