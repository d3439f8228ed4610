"""Adding a revision: first its files are stored, then its row, unless another came between."""

import hashlib
from pathlib import Path
from typing import Any

from pydantic import Field
from sqlalchemy.orm import Session

from app.audit.trail import Actor, record
from app.core.database import now, wait_for_turn
from app.core.service import Service
from app.core.text import Line
from app.http.problems import ProblemError
from app.jobs.models import Job, new_id, storage_prefix
from app.jobs.queries import own_job
from app.reviews.correction import Correction
from app.reviews.current_files import revision_number
from app.reviews.current_result import refusal_of
from app.reviews.duplicates import lead_if_reviewed
from app.reviews.hooks import ReviewHooks
from app.reviews.images import ScanImages
from app.reviews.measures import measure
from app.reviews.memory import images_of
from app.reviews.models import Revision
from app.reviews.revision_files import write_revision_files
from app.reviews.summary import Decision, Review, Totals
from app.storage.leftovers import keep, provisional

_TOTALS = set(Totals.model_fields)


class RevisionRequest(Correction):
    decision: Decision
    based_on: int = Field(
        ge=0,
        description="The number of the latest revision that the reviewer has seen; 0 if none. "
        "If there is a later one, the request is refused and nothing is overwritten.",
    )
    comment: Line | None = None


def add_revision(service: Service, actor: Actor, job: Job, wanted: RevisionRequest) -> Revision:
    _require_latest(job, wanted.based_on)
    if job.superseded_by and wanted.decision == "accepted":
        raise refusal_of(job)
    revision = Revision(
        job_id=job.id,
        number=wanted.based_on + 1,
        created_at=now(),
        author=actor.name,
        key_id=actor.key_id,
        decision=wanted.decision,
        comment=wanted.comment,
        prefix=f"{storage_prefix(job.id)}/revision-{new_id()}",
    )
    with service.scratch() as folder, provisional(service, revision.prefix):
        with images_of(service, job, ScanImages) as images:
            threshold = images.threshold_of(wanted)
            correction = Correction(
                threshold=threshold,
                struck_out=wanted.struck_out,
                drawn=wanted.drawn,
                erased=wanted.erased,
            )
            revision.correction = correction.model_dump(mode="json")
            revision.corrected = images.is_changed_by(correction)
            revision.measures = measure(images, correction).model_dump(mode="json")
            scan, mask = images.scan, images.masks(correction).kept
        if not revision.corrected:
            revision.measures |= _original_figures(job)
        write_revision_files(service, folder, job, revision, scan, mask)
        paths = sorted(folder.iterdir())
        revision.files = {path.name: _store(service, revision, path) for path in paths}
        with service.database.write() as session:
            _commit(service, session, actor, revision)
    return revision


def _store(service: Service, revision: Revision, path: Path) -> dict[str, Any]:
    content = path.read_bytes()
    service.storage.put(f"{revision.prefix}/{path.name}", path)
    return {"size_bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def review_of(revision: Revision) -> Review:
    verdict = {name: getattr(revision, name) for name in Review.model_fields.keys() - _TOTALS}
    return Review.model_validate(revision.measures | verdict)


def _original_figures(job: Job) -> dict[str, Any]:
    """A stored image has its affine in single precision, which could move the last digit."""
    return {name: (job.result or {})[name] for name in (_TOTALS | {"lesions"}) - {"threshold"}}


def _commit(service: Service, session: Session, actor: Actor, revision: Revision) -> None:
    # A comparison joins two scans, so their reviews would each wait for the other's row.
    wait_for_turn(session, "reviews")
    job = own_job(session, actor, revision.job_id, lock=True)
    _require_latest(job, revision.number - 1)
    keep(session, revision.prefix)
    session.add(revision)
    session.flush()
    job.review = review_of(revision).model_dump(mode="json")
    record(session, actor, "review", job.id, f"revision {revision.number}, {revision.decision}")
    lead_if_reviewed(session, job)
    for hook in (hook for hooks in service.hooks(ReviewHooks) for hook in hooks.on_review):
        hook(service, session, job)


def _require_latest(job: Job, based_on: int) -> None:
    latest = revision_number(job)
    if based_on != latest:
        raise ProblemError(
            409,
            "revision_conflict",
            f"The latest revision is {latest}, not {based_on}, so nothing was saved. "
            "Look at it, then send yours again.",
        )
