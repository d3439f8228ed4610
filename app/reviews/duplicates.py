"""The same scan sent twice is one scan. One of its jobs leads, and the others point to it."""

from sqlalchemy import or_, select, update
from sqlalchemy.orm import Session

from app.core.database import wait_for_turn
from app.core.service import Service
from app.jobs.models import Job
from app.reviews.current_result import PRECEDENCE


def jobs_of_scan(session: Session, scan: Job) -> list[Job]:
    leader = scan.duplicate_of or scan.id
    return list(
        session.scalars(select(Job).where(or_(Job.id == leader, Job.duplicate_of == leader)))
    )


def mark_duplicate(_service: Service, session: Session, job: Job) -> None:
    if job.kind != "segment" or not job.result:
        return
    job.content_sha256 = job.result["provenance"].get("content_sha256")
    # Two copies that end at once must not each miss the other.
    wait_for_turn(session, job.content_sha256 or job.input_sha256)
    same = [Job.input_sha256 == job.input_sha256]
    if job.content_sha256:
        same.append(Job.content_sha256 == job.content_sha256)
    # Sent under another patient, date or series, it is meant to be filed there.
    names = "subject_id", "study_date", "study_uid", "series_uid"
    stated = {name: value for name in names if (value := getattr(job, name))}
    leaders = select(Job).filter_by(
        project=job.project, kind="segment", superseded_by=None, duplicate_of=None, **stated
    )
    for earlier in session.scalars(
        leaders.where(or_(*same), Job.id != job.id).order_by(*PRECEDENCE)
    ):
        # To try other options is what one does about a rejected result.
        if earlier.decision != "rejected" or _is_same_analysis(earlier, job):
            job.duplicate_of = earlier.id
            return


def lead_if_reviewed(session: Session, job: Job) -> None:
    """A duplicate that is accepted takes the lead. So does a rejected one, if it is the same."""
    if not (leader := job.duplicate_of and session.get(Job, job.duplicate_of)):
        return
    # A converted or nameless copy cannot replace the leader's result where that was filed.
    if (job.subject_id, job.series_uid) != (leader.subject_id, leader.series_uid):
        return
    if job.decision == "accepted" or (not leader.review and _is_same_analysis(leader, job)):
        _hand_over(session, leader, job)


def pass_on_lead(_service: Service, session: Session, erased: Job) -> None:
    followers = select(Job).filter_by(duplicate_of=erased.id).order_by(*PRECEDENCE)
    # With the lock, one that is being erased at the same time is passed over.
    if heir := session.scalar(followers.limit(1).with_for_update()):
        _hand_over(session, erased, heir)


def _hand_over(session: Session, leader: Job, heir: Job) -> None:
    session.execute(update(Job).filter_by(duplicate_of=leader.id).values(duplicate_of=heir.id))
    leader.duplicate_of, heir.duplicate_of = heir.id, None
    session.flush()


def _is_same_analysis(one: Job, other: Job) -> bool:
    names = "method", "threshold", "lesion_volume_ml"
    return all((one.result or {})[name] == (other.result or {})[name] for name in names)
