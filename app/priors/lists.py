"""Working through lists of accession numbers, slowly enough for the PACS and the day's scans."""

import logging
from datetime import timedelta
from pathlib import Path

from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session

from app.audit.trail import Actor
from app.core.database import now, wait_for_turn
from app.core.errors import UnavailableError
from app.core.service import Service
from app.jobs.metadata import JobMetadata
from app.jobs.models import Job
from app.jobs.submission import create_job, stored_scan
from app.pacs.instances import Instance, subject_of
from app.pacs.models import PacsJob
from app.pacs.remote.interface import NotFoundError, RefusedError, ServerDownError, ServerFaultError
from app.pacs.remote.server import RemotePacs
from app.patients.recording import name_patient
from app.priors.candidates import are_of_several_people
from app.priors.errands import claim, finish, leasing, put_off, still_held
from app.priors.models import AccessionList, ListEntry
from app.priors.settings import PriorSettings
from lotsim import LotsimError, Options
from lotsim.io.dicom.values import quietly, text

log = logging.getLogger(__name__)

_MAX_QUEUED = 10
"""Fetched studies that may wait for a worker. More would only fill the storage early."""
_MAX_STUDIES = 10
_MAX_FAULTS = 3
_PAUSE_S = 60
_STATUS_BY_CODE = {"no_flair": "no_flair", "study_not_found": "not_found"}


def advance_lists(service: Service) -> None:
    while claimed := _claim_next(service):
        with leasing(service, claimed[1]):
            _work_on(service, *claimed)


def _claim_next(service: Service) -> tuple[AccessionList, ListEntry] | None:
    due = select(ListEntry).where(ListEntry.due_at <= now())
    due = due.order_by(ListEntry.due_at, ListEntry.position).limit(1)
    with service.database.read() as session:
        if not (session.scalar(due) and _may_ask(session)):
            return None
    with service.database.write() as session:
        wait_for_turn(session, "the pace of lists")  # The rate is that of all processes together.
        if not (_may_ask(session) and (entry := session.scalar(due.with_for_update()))):
            return None
        claim(service, entry)
        entry.asked_at = now()
        return session.get_one(AccessionList, entry.list_id), entry


def _may_ask(session: Session) -> bool:
    last = session.scalar(select(func.max(ListEntry.asked_at)))
    if last and now() - last < timedelta(hours=1 / PriorSettings.load().list_studies_per_hour):
        return False
    queued = select(func.count()).select_from(Job).join(ListEntry, ListEntry.job_id == Job.id)
    return (session.scalar(queued.where(Job.status == "queued")) or 0) < _MAX_QUEUED


def _work_on(service: Service, listed: AccessionList, entry: ListEntry) -> None:
    try:
        _fetch(service, listed, entry)
    except (ServerFaultError, RefusedError) as error:
        # The fault may be this study's own, so it is not tried for ever.
        cause = error.message if isinstance(error, RefusedError) else f"The PACS failed: {error}."
        entry.faults += 1
        _note(service, entry, "failed" if entry.faults >= _MAX_FAULTS else "waiting", cause)
    except ServerDownError as error:
        _note(service, entry, "waiting", f"The PACS could not be asked: {error}.")
    except UnavailableError:
        raise  # The lease runs out, and the entry is taken up again.
    except LotsimError as error:
        _note(service, entry, _STATUS_BY_CODE.get(error.code, "failed"), error.message)
    except Exception:
        log.exception("entry of a list crashed", extra={"list_id": listed.id})
        _note(service, entry, "failed", "lotsim has a fault; its log says where.")


def _note(service: Service, entry: ListEntry, status: str, detail: str) -> None:
    with service.database.write() as session:
        if held := still_held(session, entry):
            held.faults = entry.faults
            if status == "waiting":
                put_off(held, _PAUSE_S, detail)
            else:
                finish(held, status, detail)


def _fetch(service: Service, listed: AccessionList, entry: ListEntry) -> None:
    actor = Actor(listed.project, listed.author, listed.key_id)
    if listed.server not in PriorSettings.load().search_servers_of(actor.project):
        raise ServerDownError("it is no longer in LOTSIM_SEARCH_SERVERS")
    with service.scratch() as folder:
        files = _download(RemotePacs(service, actor, listed.server), entry.accession_number, folder)
        subject = subject_of(Instance.read(files[0]))
        options = Options(**listed.options)
        metadata = JobMetadata(label=listed.label, priority="low", model=listed.model)
        with stored_scan(service, files) as job_id, service.database.write() as session:
            if held := still_held(session, entry):
                name_patient(
                    create_job(service, session, actor, job_id, options, metadata), subject
                )
                session.add(
                    PacsJob(job_id=job_id, purpose="list", send_results=listed.send_results)
                )
                held.job_id = job_id
                finish(held, "fetched", None)


def _download(server: RemotePacs, accession_number: str, folder: Path) -> list[Path]:
    """One order may have given several studies, such as a brain and a spine."""
    studies, has_more = server.find_studies({"AccessionNumber": accession_number}, _MAX_STUDIES)
    if has_more or are_of_several_people(studies):
        message = "Several patients, or many studies, have this number. Search, and choose one."
        raise LotsimError("several_patients", message)
    refusal = LotsimError("study_not_found", "The PACS has no MR study with this number.")
    for study in studies:
        with quietly():
            study_uid = text(study, "StudyInstanceUID")
        try:
            return server.download_flair(study_uid, folder)
        except LotsimError as error:
            if not (isinstance(error, NotFoundError) or error.code == "no_flair"):
                raise
            refusal = error
    raise refusal


def erase_old_lists(service: Service) -> None:
    """Retention erases an entry with its job. This is for the entries that never had one."""
    if days := service.settings.retention_days:
        cutoff = now() - timedelta(days=days)
        entries = exists().where(ListEntry.list_id == AccessionList.id)
        in_use = ListEntry.due_at.is_not(None) | (ListEntry.asked_at > cutoff)
        old = delete(AccessionList).where(AccessionList.created_at < cutoff, ~entries.where(in_use))
        with service.database.write() as session:
            session.execute(old)
