"""Every table of the bank."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects.postgresql import JSONB

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE EXTENSION IF NOT EXISTS postgis")
    op.create_table(
        "adjustment",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Uuid(), nullable=True),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings", JSONB(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("crossover_count", sa.Integer(), nullable=False),
        sa.Column("networks", JSONB(), nullable=False),
        sa.Column("diagnostics", JSONB(), nullable=False),
        sa.Column("statistics", JSONB(), nullable=False),
        sa.Column("review", JSONB(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("job_id"),
    )
    op.create_table(
        "atlas",
        sa.Column("code", sa.Text(collation="C"), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("iso_code", sa.Text(), nullable=True),
        sa.Column("west", sa.Double(), nullable=True),
        sa.Column("south", sa.Double(), nullable=True),
        sa.Column("east", sa.Double(), nullable=True),
        sa.Column("north", sa.Double(), nullable=True),
        sa.Column("dma_code", sa.Text(), nullable=True),
        sa.Column("ign_code", sa.Text(), nullable=True),
        sa.Column("ulis_code", sa.Text(), nullable=True),
        sa.Column("area_km2", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("code"),
    )
    op.create_table(
        "code",
        sa.Column("domain", sa.Text(), nullable=False),
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("code", sa.SmallInteger(), nullable=False),
        sa.Column("meaning", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("domain", "field", "code"),
    )
    op.create_table(
        "crossover_sites",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("sites", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "file",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("checksum", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("file_checksum_idx"), "file", ["checksum"])
    op.create_table(
        "findings",
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("flags", JSONB(), nullable=False),
        sa.Column("legs", sa.ARRAY(sa.Integer()), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "infosource",
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column(
            "received_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column(
            "corrected_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("withdrawn", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("excluded", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("confidentiality", sa.SmallInteger(), server_default="0", nullable=False),
        sa.Column("confidentiality_note", sa.Text(), nullable=True),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("owner", sa.Text(), nullable=True),
        sa.Column("authors", sa.Text(), nullable=True),
        sa.Column("publication", sa.Text(), nullable=True),
        sa.Column("licence", sa.Text(), nullable=True),
        sa.Column("citation", sa.Text(), nullable=True),
        sa.Column("doi", sa.Text(), nullable=True),
        sa.Column("country", sa.Text(), nullable=True),
        sa.Column("platform_name", sa.Text(), nullable=True),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("year", sa.Integer(), nullable=True),
        sa.Column("reference_stations", sa.ARRAY(sa.Text()), server_default="{}", nullable=False),
        sa.Column("gravity_computation", sa.Text(), nullable=True),
        sa.Column("gravity_information", sa.Integer(), nullable=True),
        sa.Column("apparatus", sa.Integer(), nullable=True),
        sa.Column("apparatus_condition", sa.Integer(), nullable=True),
        sa.Column("compiled_on", sa.Date(), nullable=True),
        sa.Column("warning", sa.Text(), nullable=True),
        sa.Column("remarks", sa.Text(), nullable=True),
        sa.Column("original_number", sa.Text(), nullable=True),
        sa.Column("longitude_type", sa.Integer(), nullable=True),
        sa.CheckConstraint("kind IN ('sea', 'land', 'air')", name=op.f("infosource_kind_check")),
        sa.CheckConstraint(
            "confidentiality BETWEEN 0 AND 2", name=op.f("infosource_confidentiality_check")
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "interim",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.Column(
            "made_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("value", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
        prefixes=["UNLOGGED"],
    )
    op.create_table(
        "journal",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("source_id", sa.Text(collation="C"), nullable=True),
        sa.Column("file_name", sa.Text(), nullable=True),
        sa.Column("checksum", sa.Text(), nullable=True),
        sa.Column("records_in", sa.BigInteger(), nullable=True),
        sa.Column("records_kept", sa.BigInteger(), nullable=True),
        sa.Column("reasons", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("details", JSONB(), nullable=False),
        sa.Column("confidentiality", sa.SmallInteger(), server_default="0", nullable=False),
        sa.CheckConstraint(
            "confidentiality BETWEEN 0 AND 2", name=op.f("journal_confidentiality_check")
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("journal_source_id_idx"), "journal", ["source_id"])
    op.create_table(
        "mapping",
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("mapping", JSONB(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "token",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("role IN ('reader', 'curator', 'admin')", name=op.f("token_role_check")),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "crossover",
        sa.Column("adjustment_id", sa.Integer(), nullable=False),
        sa.Column("first_number", sa.Integer(), nullable=False),
        sa.Column("last_number", sa.Integer(), nullable=False),
        sa.Column("site_ids", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("misfits", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["adjustment_id"], ["adjustment.id"]),
        sa.PrimaryKeyConstraint("adjustment_id", "first_number"),
    )
    op.create_table(
        "file_part",
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["file_id"], ["file.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("file_id", "number"),
    )
    op.create_table(
        "job",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), server_default="queued", nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("token_id", sa.Integer(), nullable=True),
        sa.Column("parameters", JSONB(), nullable=False),
        sa.Column("delivery_id", sa.BigInteger(), nullable=True),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("cancel_requested", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("progress", JSONB(), nullable=True),
        sa.Column("result", JSONB(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')",
            name=op.f("job_state_check"),
        ),
        sa.ForeignKeyConstraint(["file_id"], ["file.id"], ondelete="SET NULL"),
        sa.ForeignKeyConstraint(["token_id"], ["token.id"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("number"),
    )
    op.create_index(op.f("job_state_idx"), "job", ["state"])
    op.create_table(
        "publication",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("adjustment_id", sa.Integer(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.ForeignKeyConstraint(["adjustment_id"], ["adjustment.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "reference_field",
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("anomaly", sa.Text(), nullable=False),
        sa.Column("normal_gravity", sa.Text(), nullable=False),
        sa.Column("citation", sa.Text(), nullable=True),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("variable", sa.Text(), nullable=True),
        sa.Column("units", sa.Text(), nullable=True),
        sa.Column("details", JSONB(), nullable=False),
        sa.Column("notes", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.CheckConstraint(
            "anomaly IN ('free_air', 'bouguer')", name=op.f("reference_field_anomaly_check")
        ),
        sa.CheckConstraint("kind IN ('grid', 'model')", name=op.f("reference_field_kind_check")),
        sa.CheckConstraint(
            "normal_gravity IN ('grs67', 'grs80')",
            name=op.f("reference_field_normal_gravity_check"),
        ),
        sa.ForeignKeyConstraint(["file_id"], ["file.id"]),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "refstation",
        sa.Column("number", sa.Text(collation="C"), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("city", sa.Text(), nullable=True),
        sa.Column("country", sa.Text(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("gravity_mgal", sa.Double(), nullable=False),
        sa.Column("gravity_sd_mgal", sa.Double(), nullable=True),
        sa.Column("gradient_mgal_per_m", sa.Double(), nullable=True),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column(
            "geom",
            Geometry("POINT", 4326, spatial_index=False),
            sa.Computed("ST_Point(longitude, latitude, 4326)", persisted=True),
            nullable=True,
        ),
        sa.Column("source_id", sa.Text(collation="C"), nullable=True),
        sa.CheckConstraint(
            "gravity_mgal BETWEEN 970000 AND 990000", name=op.f("refstation_gravity_mgal_check")
        ),
        sa.CheckConstraint("latitude BETWEEN -90 AND 90", name=op.f("refstation_latitude_check")),
        sa.CheckConstraint(
            "longitude BETWEEN -180 AND 180", name=op.f("refstation_longitude_check")
        ),
        sa.ForeignKeyConstraint(["source_id"], ["infosource.id"]),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index(op.f("refstation_geom_idx"), "refstation", ["geom"], postgresql_using="gist")
    op.create_table(
        "revision",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("source_id", sa.Text(collation="C"), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.Column("file_name", sa.Text(), nullable=True),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("formula", sa.Text(), nullable=True),
        sa.Column("datum", sa.Text(), nullable=True),
        sa.Column("ties", JSONB(), nullable=False),
        sa.Column("notes", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("details", JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["file_id"], ["file.id"]),
        sa.ForeignKeyConstraint(["source_id"], ["infosource.id"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("source_id", "number"),
    )
    op.create_table(
        "source_grant",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("source_id", sa.Text(collation="C"), nullable=False),
        sa.ForeignKeyConstraint(["source_id"], ["infosource.id"]),
        sa.PrimaryKeyConstraint("name", "source_id"),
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
        sa.ForeignKeyConstraint(["findings_digest"], ["findings.digest"]),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("adjustment_id", "revision_id"),
    )
    op.create_table(
        "decision",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("first_point", sa.Integer(), nullable=False),
        sa.Column("last_point", sa.Integer(), nullable=False),
        sa.Column("validity", sa.SmallInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("undone", sa.Boolean(), server_default="false", nullable=False),
        sa.CheckConstraint(
            "first_point BETWEEN 0 AND last_point", name=op.f("decision_points_check")
        ),
        sa.CheckConstraint("validity BETWEEN 1 AND 3", name=op.f("decision_validity_check")),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("decision_revision_id_idx"), "decision", ["revision_id"])
    op.create_table(
        "extent",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("level", sa.SmallInteger(), nullable=False),
        sa.Column("point_count", sa.Integer(), nullable=False),
        sa.Column("doubted_count", sa.Integer(), nullable=False),
        sa.Column("whole", sa.Boolean(), nullable=False),
        sa.Column("last_point", sa.Integer(), nullable=False),
        sa.Column("columns", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("south", sa.Double(), nullable=False),
        sa.Column("east", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column("start_time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end_time", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("level BETWEEN 0 AND 2", name=op.f("extent_level_check")),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("revision_id", "level"),
    )
    op.create_table(
        "landata",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("point", sa.Integer(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("free_air_mgal", sa.Double(), nullable=True),
        sa.Column("bouguer_mgal", sa.Double(), nullable=True),
        sa.Column("gravity_mgal", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("supplemental_elevation_m", sa.Double(), nullable=True),
        sa.Column("free_air_sd_mgal", sa.Double(), nullable=True),
        sa.Column("bouguer_sd_mgal", sa.Double(), nullable=True),
        sa.Column("terrain_correction_mgal", sa.Double(), nullable=True),
        sa.Column("gravity_correction_mgal", sa.Double(), nullable=True),
        sa.Column("system_shift_mgal", sa.Double(), nullable=True),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("terrain_method", sa.SmallInteger(), nullable=True),
        sa.Column("terrain_density", sa.SmallInteger(), nullable=True),
        sa.Column("position_accuracy", sa.SmallInteger(), nullable=True),
        sa.Column("positioning_system", sa.SmallInteger(), nullable=True),
        sa.Column("observation_type", sa.SmallInteger(), nullable=True),
        sa.Column("elevation_type", sa.SmallInteger(), nullable=True),
        sa.Column("elevation_accuracy", sa.SmallInteger(), nullable=True),
        sa.Column("elevation_method", sa.SmallInteger(), nullable=True),
        sa.Column("gravity_accuracy", sa.SmallInteger(), nullable=True),
        sa.Column("apparatus", sa.SmallInteger(), nullable=True),
        sa.Column("confidentiality", sa.SmallInteger(), nullable=True),
        sa.Column("validity", sa.SmallInteger(), nullable=True),
        sa.Column("derived", sa.SmallInteger(), nullable=True),
        sa.Column("spelling", sa.SmallInteger(), nullable=True),
        sa.Column("station", sa.Text(), nullable=True),
        sa.Column("reference_station", sa.Text(), nullable=True),
        sa.Column("country", sa.Text(), nullable=True),
        sa.Column(
            "geom",
            Geometry("POINT", 4326, spatial_index=False),
            sa.Computed("ST_Point(longitude, latitude, 4326)", persisted=True),
            nullable=True,
        ),
        sa.CheckConstraint(
            "confidentiality BETWEEN 0 AND 2", name=op.f("landata_confidentiality_check")
        ),
        sa.CheckConstraint(
            "elevation_accuracy BETWEEN 0 AND 10", name=op.f("landata_elevation_accuracy_check")
        ),
        sa.CheckConstraint(
            "elevation_method BETWEEN 0 AND 7", name=op.f("landata_elevation_method_check")
        ),
        sa.CheckConstraint(
            "elevation_type BETWEEN 0 AND 11", name=op.f("landata_elevation_type_check")
        ),
        sa.CheckConstraint(
            "gravity_accuracy BETWEEN 0 AND 11", name=op.f("landata_gravity_accuracy_check")
        ),
        sa.CheckConstraint("latitude BETWEEN -90 AND 90", name=op.f("landata_latitude_check")),
        sa.CheckConstraint("longitude BETWEEN -180 AND 180", name=op.f("landata_longitude_check")),
        sa.CheckConstraint(
            "observation_type BETWEEN 0 AND 6", name=op.f("landata_observation_type_check")
        ),
        sa.CheckConstraint(
            "position_accuracy BETWEEN 0 AND 10", name=op.f("landata_position_accuracy_check")
        ),
        sa.CheckConstraint(
            "positioning_system BETWEEN 0 AND 3", name=op.f("landata_positioning_system_check")
        ),
        sa.CheckConstraint("validity BETWEEN 0 AND 3", name=op.f("landata_validity_check")),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("revision_id", "point"),
    )
    op.create_index(op.f("landata_geom_idx"), "landata", ["geom"], postgresql_using="spgist")
    op.create_index(
        op.f("landata_reference_station_idx"),
        "landata",
        ["reference_station"],
        postgresql_where=sa.text("reference_station IS NOT NULL"),
    )
    op.create_table(
        "overview",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("min_level", sa.SmallInteger(), nullable=False),
        sa.Column("max_level", sa.SmallInteger(), nullable=False),
        sa.Column("min_zoom", sa.SmallInteger(), nullable=False),
        sa.Column("max_zoom", sa.SmallInteger(), nullable=False),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("south", sa.Double(), nullable=False),
        sa.Column("east", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column("domain", sa.Text(), nullable=False),
        sa.Column("vertices", sa.LargeBinary(), nullable=False),
        sa.Column(
            "reach",
            Geometry("LINESTRINGZ", dimension=3, spatial_index=False),
            sa.Computed(
                "ST_MakeLine(ST_MakePoint(west, south, min_zoom * 1000), "
                "ST_MakePoint(east, north, max_zoom * 1000))",
                persisted=True,
            ),
            nullable=True,
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("revision_id", "number"),
    )
    op.create_index(
        op.f("overview_reach_idx"),
        "overview",
        ["reach"],
        postgresql_using="gist",
        postgresql_ops={"reach": "gist_geometry_ops_nd"},
    )
    op.create_table(
        "screening",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("flags", JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("revision_id"),
    )
    op.create_table(
        "seadata",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("point", sa.Integer(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("free_air_mgal", sa.Double(), nullable=True),
        sa.Column("bouguer_mgal", sa.Double(), nullable=True),
        sa.Column("gravity_mgal", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("supplemental_elevation_m", sa.Double(), nullable=True),
        sa.Column("depth_m", sa.Double(), nullable=True),
        sa.Column("height_m", sa.Double(), nullable=True),
        sa.Column("speed_knots", sa.Double(), nullable=True),
        sa.Column("eotvos_mgal", sa.Double(), nullable=True),
        sa.Column("free_air_sd_mgal", sa.Double(), nullable=True),
        sa.Column("bouguer_sd_mgal", sa.Double(), nullable=True),
        sa.Column("terrain_correction_mgal", sa.Double(), nullable=True),
        sa.Column("gravity_correction_mgal", sa.Double(), nullable=True),
        sa.Column("system_shift_mgal", sa.Double(), nullable=True),
        sa.Column("distance_km", sa.Double(), nullable=True),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("leg", sa.Integer(), nullable=True),
        sa.Column("platform", sa.SmallInteger(), nullable=True),
        sa.Column("matthews_zone", sa.SmallInteger(), nullable=True),
        sa.Column("terrain_method", sa.SmallInteger(), nullable=True),
        sa.Column("terrain_density", sa.SmallInteger(), nullable=True),
        sa.Column("position_accuracy", sa.SmallInteger(), nullable=True),
        sa.Column("positioning_system", sa.SmallInteger(), nullable=True),
        sa.Column("observation_type", sa.SmallInteger(), nullable=True),
        sa.Column("elevation_type", sa.SmallInteger(), nullable=True),
        sa.Column("elevation_accuracy", sa.SmallInteger(), nullable=True),
        sa.Column("elevation_method", sa.SmallInteger(), nullable=True),
        sa.Column("gravity_accuracy", sa.SmallInteger(), nullable=True),
        sa.Column("confidentiality", sa.SmallInteger(), nullable=True),
        sa.Column("validity", sa.SmallInteger(), nullable=True),
        sa.Column("derived", sa.SmallInteger(), nullable=True),
        sa.Column("spelling", sa.SmallInteger(), nullable=True),
        sa.Column("station", sa.Text(), nullable=True),
        sa.Column("line", sa.Text(), nullable=True),
        sa.Column("reference_station", sa.Text(), nullable=True),
        sa.Column("country", sa.Text(), nullable=True),
        sa.Column(
            "geom",
            Geometry("POINT", 4326, spatial_index=False),
            sa.Computed("ST_Point(longitude, latitude, 4326)", persisted=True),
            nullable=True,
        ),
        sa.CheckConstraint(
            "confidentiality BETWEEN 0 AND 2", name=op.f("seadata_confidentiality_check")
        ),
        sa.CheckConstraint(
            "elevation_accuracy BETWEEN 0 AND 10", name=op.f("seadata_elevation_accuracy_check")
        ),
        sa.CheckConstraint(
            "elevation_method BETWEEN 0 AND 7", name=op.f("seadata_elevation_method_check")
        ),
        sa.CheckConstraint(
            "elevation_type BETWEEN 0 AND 3", name=op.f("seadata_elevation_type_check")
        ),
        sa.CheckConstraint(
            "gravity_accuracy BETWEEN 0 AND 11", name=op.f("seadata_gravity_accuracy_check")
        ),
        sa.CheckConstraint("latitude BETWEEN -90 AND 90", name=op.f("seadata_latitude_check")),
        sa.CheckConstraint("longitude BETWEEN -180 AND 180", name=op.f("seadata_longitude_check")),
        sa.CheckConstraint(
            "observation_type BETWEEN 0 AND 2", name=op.f("seadata_observation_type_check")
        ),
        sa.CheckConstraint("platform BETWEEN 0 AND 9", name=op.f("seadata_platform_check")),
        sa.CheckConstraint(
            "position_accuracy BETWEEN 0 AND 10", name=op.f("seadata_position_accuracy_check")
        ),
        sa.CheckConstraint(
            "positioning_system BETWEEN 0 AND 8", name=op.f("seadata_positioning_system_check")
        ),
        sa.CheckConstraint("validity BETWEEN 0 AND 3", name=op.f("seadata_validity_check")),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("revision_id", "point"),
    )
    op.create_index(op.f("seadata_geom_idx"), "seadata", ["geom"], postgresql_using="spgist")
    op.create_index(
        op.f("seadata_reference_station_idx"),
        "seadata",
        ["reference_station"],
        postgresql_where=sa.text("reference_station IS NOT NULL"),
    )
    op.create_table(
        "source_offset",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("correction_mgal", sa.Double(), nullable=False),
        sa.Column("first_points", sa.ARRAY(sa.Integer()), nullable=True),
        sa.Column("last_points", sa.ARRAY(sa.Integer()), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("undone", sa.Boolean(), server_default="false", nullable=False),
        sa.CheckConstraint(
            "correction_mgal BETWEEN -100000 AND 100000",
            name=op.f("source_offset_correction_mgal_check"),
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("source_offset_revision_id_idx"), "source_offset", ["revision_id"])
    op.create_table(
        "station_attachment",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("number", sa.Text(collation="C"), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("caption", sa.Text(), nullable=True),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.ForeignKeyConstraint(["file_id"], ["file.id"]),
        sa.ForeignKeyConstraint(["number"], ["refstation.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("station_attachment_number_idx"), "station_attachment", ["number"])
    op.create_table(
        "station_tie",
        sa.Column("number", sa.Text(collation="C"), nullable=False),
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("used_gravity_mgal", sa.Double(), nullable=False),
        sa.Column("applied_gravity_mgal", sa.Double(), nullable=False),
        sa.Column("offset_ids", sa.ARRAY(sa.Integer()), nullable=False),
        sa.ForeignKeyConstraint(["number"], ["refstation.number"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("number", "revision_id"),
    )
    op.create_table(
        "station_value",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("number", sa.Text(collation="C"), nullable=False),
        sa.Column("gravity_mgal", sa.Double(), nullable=False),
        sa.Column("gravity_sd_mgal", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column(
            "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.ForeignKeyConstraint(["number"], ["refstation.number"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("station_value_number_idx"), "station_value", ["number"])
    op.create_table(
        "validation",
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("level", sa.SmallInteger(), nullable=False),
        sa.Column("summary", JSONB(), nullable=False),
        sa.Column("offset_ids", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("residuals", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint("level BETWEEN 0 AND 2", name=op.f("validation_level_check")),
        sa.ForeignKeyConstraint(["revision_id"], ["revision.id"]),
        sa.PrimaryKeyConstraint("revision_id", "level"),
    )
    # These are compressed already, or hardly compress, and trying takes longer than reading them.
    op.execute("ALTER TABLE file_part ALTER data SET STORAGE EXTERNAL")
    op.execute("ALTER TABLE interim ALTER value SET STORAGE EXTERNAL")
    # A block fits a page, and trying to compress it would cost more than making it.
    op.execute("ALTER TABLE overview SET (toast_tuple_target = 8160)")
