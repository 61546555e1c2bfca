"""Reference fields and land validations."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "reference_field",
        sa.Column("name", sa.Text(collation="C"), primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("anomaly", sa.Text(), nullable=False),
        sa.Column("normal_gravity", sa.Text(), nullable=False),
        sa.Column("citation", sa.Text()),
        sa.Column("file_id", sa.Integer(), sa.ForeignKey("file.id"), nullable=False),
        sa.Column("variable", sa.Text()),
        sa.Column("units", sa.Text()),
        sa.Column("details", JSONB(), nullable=False),
        sa.Column("notes", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), server_default=sa.func.now(), nullable=False),
        sa.CheckConstraint("kind IN ('grid', 'model')", op.f("reference_field_kind_check")),
        sa.CheckConstraint(
            "anomaly IN ('free_air', 'bouguer')", op.f("reference_field_anomaly_check")
        ),
        sa.CheckConstraint(
            "normal_gravity IN ('grs67', 'grs80')", op.f("reference_field_normal_gravity_check")
        ),
    )
    op.create_table(
        "validation",
        sa.Column("revision_id", sa.Integer(), sa.ForeignKey("revision.id"), primary_key=True),
        sa.Column("level", sa.SmallInteger(), primary_key=True),
        sa.Column("summary", JSONB(), nullable=False),
        sa.Column("offset_ids", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("residuals", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint("level BETWEEN 0 AND 2", op.f("validation_level_check")),
    )
