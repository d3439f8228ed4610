"""Comparing a scan from a PACS with the subject's previous one, unasked."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.audit.trail import Actor
from app.comparisons.lifecycle import queue_comparison
from app.comparisons.models import Comparison
from app.core.database import wait_for_turn
from app.core.service import Service
from app.jobs.models import Job
from app.pacs.models import PacsJob
from app.pacs.settings import PacsSettings
from app.patients.visits import visits_like
from app.reviews.current_result import is_unusable


def compare_with_neighbours(service: Service, session: Session, job: Job) -> None:
    """A PACS often sends the prior after the new scan, so the job may be either of a pair."""
    if job.status != "succeeded" or not (job.subject_id and is_routine(session, job)):
        return
    if not PacsSettings.load().pacs_compare:
        return
    # Two visits that end at once must not each miss the other.
    wait_for_turn(session, job.subject_id)
    visits = usable_visits(session, job)
    for followup in visits:
        baseline = previous_of(visits, followup)
        if baseline and job in (baseline, followup) and is_routine(session, followup):
            _compare_once(service, session, baseline, followup)


def compare_with_previous(service: Service, session: Session, job: Job) -> Job | None:
    """Give the previous visit, if there is one."""
    wait_for_turn(session, job.subject_id)
    if baseline := previous_of(usable_visits(session, job), job):
        _compare_once(service, session, baseline, job)
    return baseline


def is_routine(session: Session, job: Job) -> bool:
    """Whether the scan came from a PACS for its own sake, and not as a prior or from a list."""
    origin = session.get(PacsJob, job.id)
    return bool(origin and not origin.purpose)


def usable_visits(session: Session, job: Job) -> list[Job]:
    return [visit for visit in visits_like(session, job) if not is_unusable(visit)]


def previous_of(visits: list[Job], followup: Job) -> Job | None:
    day = followup.study_date
    earlier = [each for each in visits if day and each.study_date and each.study_date < day]
    return earlier[-1] if earlier else None


def _compare_once(service: Service, session: Session, baseline: Job, followup: Job) -> None:
    """A prior may be fetched and also sent. That is no reason for a second report."""
    made = select(Comparison.baseline_id).join(Job, Job.id == Comparison.job_id)
    made = made.where(Comparison.followup_id == followup.id, Comparison.automatic)
    for earlier_id in session.scalars(made.where(Job.status.not_in(["failed", "cancelled"]))).all():
        earlier = session.get_one(Job, earlier_id)
        if earlier is baseline or (_are_one_scan(earlier, baseline) and not is_unusable(earlier)):
            return
    # Urgent, because a report is waiting for it.
    actor = Actor(followup.project, "pacs")
    queue_comparison(service, session, actor, baseline, followup, priority="urgent", automatic=True)


def _are_one_scan(first: Job, second: Job) -> bool:
    is_same_day = first.study_date == second.study_date
    return bool(is_same_day and first.series_uid and first.series_uid == second.series_uid)
