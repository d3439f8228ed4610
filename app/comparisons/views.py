"""A comparison as it is listed beside the scans that it compares."""

from collections.abc import Collection

from pydantic import BaseModel, Field
from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from app.comparisons.models import Comparison
from app.jobs.models import Job, Status


class ComparisonSummary(BaseModel):
    id: str = Field(description="The job that holds the whole result and the files.")
    status: Status
    baseline: str
    followup: str
    automatic: bool = Field(description="Made because a PACS sent one of the scans.")
    new_lesion_count: int | None = None
    volume_change_ml: float | None = None
    warning_count: int | None


def comparisons_of(session: Session, job_ids: Collection[str]) -> list[ComparisonSummary]:
    """Those in which any of the jobs takes part, oldest first."""
    involved = or_(Comparison.baseline_id.in_(job_ids), Comparison.followup_id.in_(job_ids))
    query = select(Comparison, Job).join(Job, Job.id == Comparison.job_id).where(involved)
    return [
        ComparisonSummary.model_validate(
            (job.result or {})
            | {
                "id": job.id,
                "status": job.status,
                "baseline": pair.baseline_id,
                "followup": pair.followup_id,
                "automatic": pair.automatic,
                "warning_count": job.warning_count,
            }
        )
        for pair, job in session.execute(query.order_by(Job.created_at))
    ]
