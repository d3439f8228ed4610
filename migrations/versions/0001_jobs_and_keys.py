"""Jobs, keys, the audit record, and what the service keeps about itself."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "audit_events",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("project", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Text()),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text()),
        sa.Column("detail", sa.Text()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_audit_events")),
    )
    op.create_index(op.f("ix_audit_events_job_id_at"), "audit_events", ["job_id", "at"])
    op.create_index(op.f("ix_audit_events_project_id"), "audit_events", ["project", "id"])
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("priority", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("label", sa.Text()),
        sa.Column("subject_id", sa.Text()),
        sa.Column("subject_issuer", sa.Text()),
        sa.Column("study_date", sa.Date()),
        sa.Column("study_uid", sa.Text()),
        sa.Column("series_uid", sa.Text()),
        sa.Column("superseded_by", sa.Text()),
        sa.Column("method", sa.Text()),
        sa.Column("model", sa.Text()),
        sa.Column("search_text", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("request_sha256", sa.Text()),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("not_before", sa.DateTime(timezone=True)),
        sa.Column("claim", sa.Text()),
        sa.Column("worker", sa.Text()),
        sa.Column("lease_expires_at", sa.DateTime(timezone=True)),
        sa.Column("step", sa.Text()),
        sa.Column("fraction_done", sa.Double(), nullable=False),
        sa.Column("input_sha256", sa.Text()),
        sa.Column("lesion_volume_ml", sa.Double()),
        sa.Column("lesion_count", sa.Integer()),
        sa.Column("periventricular_ml", sa.Double()),
        sa.Column("deep_ml", sa.Double()),
        sa.Column("juxtacortical_ml", sa.Double()),
        sa.Column("infratentorial_ml", sa.Double()),
        sa.Column("left_ml", sa.Double()),
        sa.Column("right_ml", sa.Double()),
        sa.Column("penumbra_volume_ml", sa.Double()),
        sa.Column("intracranial_volume_ml", sa.Double()),
        sa.Column("lesion_percent_of_icv", sa.Double()),
        sa.Column("fazekas_overall", sa.Integer()),
        sa.Column("fazekas_periventricular", sa.Integer()),
        sa.Column("fazekas_deep", sa.Integer()),
        sa.Column("warning_count", sa.Integer()),
        sa.Column("decision", sa.Text()),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("error", sa.JSON()),
        sa.Column("files", sa.JSON(), nullable=False),
        sa.Column("result", sa.JSON()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_jobs")),
        sa.UniqueConstraint(
            "project", "idempotency_key", name=op.f("uq_jobs_project_idempotency_key")
        ),
    )
    op.create_index(
        op.f("ix_jobs_project_decision_created_at_id"),
        "jobs",
        ["project", "decision", "created_at", "id"],
    )
    op.create_index(op.f("ix_jobs_finished_at"), "jobs", ["finished_at"])
    op.create_index(
        op.f("ix_jobs_project_created_at_id_study_date_search_text"),
        "jobs",
        ["project", "created_at", "id", "study_date", "search_text"],
    )
    op.create_index(op.f("ix_jobs_project_input_sha256"), "jobs", ["project", "input_sha256"])
    op.create_index(
        op.f("ix_jobs_project_kind_created_at_id_decision_search_text"),
        "jobs",
        ["project", "kind", "created_at", "id", "decision", "search_text"],
    )
    op.create_index(
        op.f("ix_jobs_project_method_created_at_id"),
        "jobs",
        ["project", "method", "created_at", "id"],
    )
    op.create_index(
        op.f("ix_jobs_project_status_created_at_id_search_text"),
        "jobs",
        ["project", "status", "created_at", "id", "search_text"],
    )
    op.create_index(
        op.f("ix_jobs_project_subject_id_created_at_id"),
        "jobs",
        ["project", "subject_id", "created_at", "id"],
    )
    op.create_index(
        op.f("ix_jobs_status_priority_created_at"), "jobs", ["status", "priority", "created_at"]
    )
    op.create_table(
        "keys",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("secret_sha256", sa.Text(), nullable=False),
        sa.Column("scopes", sa.JSON(), nullable=False),
        sa.Column("from_settings", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_keys")),
        sa.UniqueConstraint("secret_sha256", name=op.f("uq_keys_secret_sha256")),
    )
    op.create_table(
        "leftovers",
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("condemned", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("prefix", name=op.f("pk_leftovers")),
    )
    op.create_table(
        "tallies",
        sa.Column("metric", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("metric", "label", "part", name=op.f("pk_tallies")),
    )
    op.create_table(
        "workers",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_workers")),
    )
