from fastapi import APIRouter

from app.http.dependencies import CurrentService
from app.jobs.queries import JobFilter, JobPage
from app.jobs.routes import list_jobs
from app.keys.authentication import Reader

router = APIRouter(prefix="/v1/searches", tags=["jobs"])


@router.post("")
def search_jobs(actor: Reader, service: CurrentService, wanted: JobFilter) -> JobPage:
    """As `GET /v1/jobs`, but no patient's name or id is in the URL, where a proxy would log it."""
    return list_jobs(actor, service, wanted)
