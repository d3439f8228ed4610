"""Comparisons, what a PACS has sent, and the outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _comparisons()
    _received()
    _deliveries()


def _comparisons() -> None:
    op.create_table(
        "comparisons",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("baseline_id", sa.Text(), nullable=False),
        sa.Column("followup_id", sa.Text(), nullable=False),
        sa.Column("automatic", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_comparisons"),
        _job("comparisons", "job_id", "CASCADE"),
        _job("comparisons", "baseline_id"),
        _job("comparisons", "followup_id"),
    )
    _index("comparisons", "baseline_id")
    _index("comparisons", "followup_id")


def _received() -> None:
    op.create_table(
        "received_studies",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project", sa.Text(), nullable=False),
        sa.Column("due_at", _TIME),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text()),
        sa.Column("prefix", sa.Text()),
        sa.Column("passed_over", sa.JSON()),
        sa.PrimaryKeyConstraint("id", name="pk_received_studies"),
        _job("received_studies", "job_id"),
    )
    _index("received_studies", "due_at")
    _index("received_studies", "job_id")
    op.create_table(
        "received_instances",
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("identity", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("study_id", "identity", name="pk_received_instances"),
        sa.ForeignKeyConstraint(
            ["study_id"], ["received_studies.id"], name="fk_received_instances_study_id"
        ),
    )
    op.create_table(
        "pacs_jobs",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("study_id", sa.Text()),
        sa.Column("slices_sha256", sa.Text()),
        sa.Column("server", sa.Text()),
        sa.Column("failing_since", _TIME),
        sa.PrimaryKeyConstraint("job_id", name="pk_pacs_jobs"),
        _job("pacs_jobs", "job_id", "CASCADE"),
    )
    _index("pacs_jobs", "study_id")


def _deliveries() -> None:
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("item", sa.Text(), nullable=False),
        sa.Column("comparison_id", sa.Text()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("queued_at", _TIME, nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("next_attempt_at", _TIME),
        sa.Column("claim", sa.Text()),
        sa.Column("sent_count", sa.Integer(), nullable=False),
        sa.Column("delivered_at", _TIME),
        sa.Column("last_error", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
        sa.UniqueConstraint(
            "job_id", "destination", "item", name="uq_deliveries_job_id_destination_item"
        ),
        _job("deliveries", "job_id", "CASCADE"),
        _job("deliveries", "comparison_id", "SET NULL"),
    )
    _index("deliveries", "comparison_id")
    _index("deliveries", "status", "destination", "next_attempt_at")


def _job(table: str, column: str, ondelete: str | None = None) -> sa.ForeignKeyConstraint:
    name = f"fk_{table}_{column}"
    return sa.ForeignKeyConstraint([column], ["jobs.id"], name=name, ondelete=ondelete)


def _index(table: str, *columns: str) -> None:
    op.create_index("_".join(["ix", table, *columns]), table, list(columns))
