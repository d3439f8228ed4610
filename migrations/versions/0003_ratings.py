"""Scans and their runs, readers' ratings, and adopted Fazekas cut-offs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "scans",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("project", sa.Text(), nullable=False, index=True),
    )
    op.create_table(
        "scan_runs",
        sa.Column(
            "job_id", sa.Text(), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("project", sa.Text(), nullable=False),
        sa.Column("scan_id", sa.Text(), sa.ForeignKey("scans.id"), nullable=False, index=True),
        sa.Column("analysis_id", sa.Text(), nullable=False),
        sa.Column("model_sha256", sa.Text()),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("cutoffs_name", sa.Text()),
        sa.Column("warning_codes", sa.Text(), nullable=False),
        sa.Index("ix_scan_runs_project_analysis_id_scan_id", "project", "analysis_id", "scan_id"),
    )
    op.create_table(
        "ratings",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column(
            "scan_id", sa.Text(), sa.ForeignKey("scans.id", ondelete="CASCADE"), nullable=False
        ),
        sa.Column("reader", sa.Text(), nullable=False),
        sa.Column("reader_key", sa.Text(), nullable=False),
        sa.Column("fazekas_periventricular", sa.Integer()),
        sa.Column("fazekas_deep", sa.Integer()),
        sa.Column("longstreth", sa.Integer()),
        sa.Column("rated_at", sa.DateTime(timezone=True), nullable=False),
        sa.UniqueConstraint("scan_id", "reader_key"),
    )
    op.create_table(
        "adopted_cutoffs",
        sa.Column("project", sa.Text(), primary_key=True),
        sa.Column("analysis_id", sa.Text(), primary_key=True),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("cutoffs", sa.JSON(), nullable=False),
        sa.Column("adopted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("adopted_by", sa.Text(), nullable=False),
    )
