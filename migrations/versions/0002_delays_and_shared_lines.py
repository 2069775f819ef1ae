"""Delayed jobs, controllers that share lines, gaps, stream ids and pruned lines."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "delays",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("until", sa.Double),
        sa.Column("expires_at", sa.Double),
        sa.PrimaryKeyConstraint("job_id", name="pk_delays"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_delays_job_id", ondelete="CASCADE"),
    )
    op.create_table(
        "controllers",
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("joined_at", sa.Double, nullable=False),
        sa.Column("alive_until", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("token", name="pk_controllers"),
    )
    op.add_column("lines", sa.Column("gap_event_id", sa.Text))
    op.add_column(
        "line_snapshots",
        sa.Column("pruned_events", sa.BigInteger, nullable=False, server_default=sa.text("0")),
    )
    op.add_column("line_snapshots", sa.Column("pruned_state", sa.JSON))
    op.add_column("events", sa.Column("stream_id", sa.Text))
    op.create_index("ix_events_stream_id", "events", ["stream_id"])
