"""A subject's scans in order of time, each once."""

from datetime import date, datetime
from typing import Self

from pydantic import BaseModel, Field
from sqlalchemy import select
from sqlalchemy.orm import Session, defer

from app.comparisons.views import ComparisonSummary, comparisons_of
from app.jobs.models import Job
from app.reviews.summary import Review


class Visit(BaseModel):
    job_id: str
    study_date: date | None
    created_at: datetime
    label: str | None
    lesion_volume_ml: float
    lesion_count: int
    fazekas_overall: int | None
    warning_count: int
    review: Review | None
    comparison: ComparisonSummary | None = Field(description="With the nearest earlier visit.")

    @classmethod
    def of(cls, job: Job, comparison: ComparisonSummary | None) -> Self:
        given = {"job_id": job.id, "comparison": comparison}
        copied = {name: getattr(job, name) for name in cls.model_fields if name not in given}
        return cls.model_validate(copied | given)


class Timeline(BaseModel):
    subject_id: str | None
    subject_issuer: str | None
    method: str | None = Field(description="Volumes from different methods are not mixed.")
    visits: list[Visit] = Field(description="Oldest first; those with no date come last.")


def visits_like(session: Session, job: Job) -> list[Job]:
    """One result for each scan of the job's subject, by the job's method and model: the newest,
    but a reviewed one first, or sending a scan again would bring back a rejected volume."""
    query = select(Job).filter_by(
        project=job.project,
        subject_id=job.subject_id,
        subject_issuer=job.subject_issuer,
        method=job.method,
        model=job.model,
        kind="segment",
        status="succeeded",
        superseded_by=None,
    )
    if not job.subject_id:
        query = query.filter_by(id=job.id)
    query = query.options(defer(Job.result), defer(Job.files))
    visits = []
    seen: set[object] = set()
    for run in session.scalars(query.order_by(Job.review.is_(None), Job.created_at.desc(), Job.id)):
        # The date keeps apart visits to which an anonymiser gave the same UIDs.
        marks = {run.input_sha256, run.series_uid and (run.series_uid, run.study_date)} - {None}
        if not marks & seen:
            visits.append(run)
        seen |= marks
    return sorted(visits, key=lambda visit: (visit.study_date or date.max, visit.created_at))


def timeline_of(session: Session, job: Job) -> Timeline:
    visits = visits_like(session, job)
    places = {visit.id: place for place, visit in enumerate(visits)}
    forward = [
        each
        for each in comparisons_of(session, places)
        if not each.withdrawn
        and places.get(each.baseline, len(places)) < places.get(each.followup, 0)
    ]
    forward.sort(key=lambda each: (places[each.baseline], each.status == "succeeded"))
    best = {each.followup: each for each in forward}
    return Timeline(
        subject_id=job.subject_id,
        subject_issuer=job.subject_issuer,
        method=job.method,
        visits=[Visit.of(visit, best.get(visit.id)) for visit in visits],
    )
