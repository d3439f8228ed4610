"""Taking in one instance, by whichever protocol it came, before it is acknowledged."""

from datetime import timedelta
from enum import IntEnum

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from app.database import now, upsert
from app.jobs.models import Job, new_id
from app.pacs.instances import Instance
from app.pacs.models import ReceivedInstance, ReceivedStudy
from app.service import Service
from app.storage.leftovers import discard, keep, provisional


class StoreStatus(IntEnum):
    """Both C-STORE (PS3.4 B.2.3) and STOW-RS (PS3.18 I.2.2) answer with these."""

    SUCCESS = 0
    PROCESSING_FAILURE = 0x0110
    OUT_OF_RESOURCES = 0xA700
    CANNOT_UNDERSTAND = 0xC000


class NotStoredError(Exception):
    def __init__(self, status: StoreStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def receive(service: Service, project: str, instance: Instance, quiet_s: float) -> bool:
    """Store an instance durably if it may be part of a FLAIR, and say whether it was."""
    if instance.is_damaged:
        raise NotStoredError(StoreStatus.CANNOT_UNDERSTAND, "Not DICOM, or cut short")
    study_id = instance.study_id(project)
    if not instance.is_wanted:
        _postpone(service, study_id, quiet_s)
        return False
    row = ReceivedInstance(
        study_id=study_id, identity=instance.identity, prefix=f"received/{new_id()}"
    )
    with provisional(service, row.prefix):
        service.storage.put(row.key, instance.path)
        with service.database.write() as session:
            _lock_study(session, project, study_id, quiet_s)
            if earlier := session.get(ReceivedInstance, (study_id, row.identity)):
                discard(service, session, earlier.prefix)
                earlier.prefix = row.prefix
            else:
                _require_room(service, session, study_id)
                session.add(row)
            keep(session, row.prefix)
    return True


def release(service: Service, session: Session, study_id: str, *identities: str) -> None:
    """Remove the named instances of a study whose row is locked, with their files."""
    for identity in identities:
        gone = delete(ReceivedInstance).filter_by(study_id=study_id, identity=identity)
        discard(service, session, session.scalars(gone.returning(ReceivedInstance.prefix)).one())


def forget_study(service: Service, session: Session, job: Job) -> None:
    """When a study's newest job is erased, so is whatever else was received of the study."""
    newest = select(ReceivedStudy).filter_by(job_id=job.id).with_for_update()
    if study := session.scalar(newest):
        held = session.scalars(select(ReceivedInstance.identity).filter_by(study_id=study.id))
        release(service, session, study.id, *held)
        session.delete(study)


def _lock_study(session: Session, project: str, study_id: str, quiet_s: float) -> None:
    changes = {"due_at": now() + timedelta(seconds=quiet_s), "revision": new_id()}
    new = upsert(session, ReceivedStudy).values(id=study_id, project=project, **changes)
    session.execute(new.on_conflict_do_update(index_elements=[ReceivedStudy.id], set_=changes))


def _require_room(service: Service, session: Session, study_id: str) -> None:
    held = session.scalar(select(func.count()).where(ReceivedInstance.study_id == study_id)) or 0
    if held >= service.settings.max_files:
        raise NotStoredError(StoreStatus.OUT_OF_RESOURCES, "The study has too many instances")


def _postpone(service: Service, study_id: str, quiet_s: float) -> None:
    """A PACS may send a study's instances in any order, so each one shows that more may come."""
    waiting = update(ReceivedStudy).where(
        ReceivedStudy.id == study_id, ReceivedStudy.due_at.is_not(None)
    )
    with service.database.write() as session:
        session.execute(waiting.values(due_at=now() + timedelta(seconds=quiet_s)))
