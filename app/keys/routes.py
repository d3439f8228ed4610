from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import select

from app.http.dependencies import CurrentService
from app.http.problems import ProblemError
from app.keys import issuing
from app.keys.authentication import Admin
from app.keys.models import Key, Scope

router = APIRouter(prefix="/v1/keys", tags=["keys"])


class KeyView(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    project: str
    name: str
    scopes: list[Scope]
    created_at: datetime
    revoked_at: datetime | None


class NewKey(KeyView):
    secret: str = Field(description="Shown this once.")


class KeyList(BaseModel):
    items: list[KeyView]


@router.post("", status_code=201)
def create_key(actor: Admin, service: CurrentService, wanted: issuing.KeyRequest) -> NewKey:
    """Make a key for the caller's own project."""
    with service.database.write() as session:
        key, secret = issuing.issue_key(session, actor, wanted)
    return NewKey(**dict(KeyView.model_validate(key)), secret=secret)


@router.get("")
def list_keys(actor: Admin, service: CurrentService) -> KeyList:
    with service.database.read() as session:
        keys = session.scalars(
            select(Key).filter_by(project=actor.project).order_by(Key.created_at)
        )
        return KeyList(items=[KeyView.model_validate(key) for key in keys])


@router.delete("/{key_id}", status_code=204)
def revoke_key(actor: Admin, service: CurrentService, key_id: str) -> None:
    with service.database.write() as session:
        key = session.get(Key, key_id)
        if not key or key.project != actor.project:
            raise ProblemError(404, "key_not_found", "This project has no key with that id.")
        issuing.revoke_key(session, actor, key)
