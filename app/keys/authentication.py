"""The one place that decides who is calling. A route asks for a Submitter, Reader or Admin."""

from typing import Annotated

from fastapi import Depends, Security
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer, SecurityScopes

from app.audit.trail import Actor
from app.http.dependencies import CurrentService
from app.http.problems import ProblemError
from app.keys.issuing import find_key
from app.keys.models import Key

_bearer = HTTPBearer(scheme_name="key", auto_error=False, description="An API key.")


def presented_key(
    service: CurrentService,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> Key:
    if not bearer:
        raise _unauthorised("missing_key", "Send a key as 'Authorization: Bearer KEY'.")
    with service.database.read() as session:
        key = find_key(session, bearer.credentials)
    if not key or key.revoked_at:
        raise _unauthorised("invalid_key", "The key is unknown or revoked. Ask for a new one.")
    return key


async def _authorise(needed: SecurityScopes, key: Annotated[Key, Depends(presented_key)]) -> Actor:
    for scope in needed.scopes:
        if not key.allows(scope):
            raise ProblemError(403, "missing_scope", f"This needs a key with the scope '{scope}'.")
    return Actor(key.project, key.name, key.id)


def _unauthorised(code: str, detail: str) -> ProblemError:
    return ProblemError(401, code, detail, {"WWW-Authenticate": "Bearer"})


Submitter = Annotated[Actor, Security(_authorise, scopes=["submit"])]
Reader = Annotated[Actor, Security(_authorise, scopes=["read"])]
Admin = Annotated[Actor, Security(_authorise, scopes=["admin"])]
