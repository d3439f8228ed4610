from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from app.audit.trail import record
from app.http.dependencies import CurrentService
from app.http.problems import ProblemError
from app.keys import sessions
from app.keys.authentication import Reader, presented_key
from app.keys.models import Key, Scope

router = APIRouter(prefix="/v1/session", tags=["session"])

PresentedKey = Annotated[Key, Depends(presented_key)]


class SessionView(BaseModel):
    name: str = Field(description="The key's name, which reviews carry as their author.")
    project: str
    scopes: list[Scope]
    csrf_token: str | None = Field(
        description=f"With the cookie, send this as `{sessions.CSRF_HEADER}` on all but GET."
    )


@router.post("", status_code=201)
def sign_in(
    actor: Reader, key: PresentedKey, service: CurrentService, request: Request, response: Response
) -> SessionView:
    """Exchange a key for a cookie, which ends when the key is revoked."""
    if "authorization" not in request.headers:
        # Otherwise a session could renew itself for ever.
        raise ProblemError(403, "key_needed", "Signing in takes the key itself, not the cookie.")
    with service.database.write() as session:
        sessions.finish(session, request.cookies.get(sessions.COOKIE, ""))
        secret = sessions.start(session, key, service.settings.session_hours)
        record(session, actor, "sign_in")
    # Behind a proxy that ends TLS, only the browser's Origin is sure to say that it is in use.
    secure = request.headers.get("origin", str(request.url)).startswith("https:")
    response.set_cookie(sessions.COOKIE, secret, secure=secure, httponly=True, samesite="strict")
    return _view(key, secret)


@router.get("")
def get_session(_actor: Reader, key: PresentedKey, request: Request) -> SessionView:
    """Who the caller is."""
    return _view(key, request.cookies.get(sessions.COOKIE))


@router.delete("", status_code=204)
def sign_out(actor: Reader, service: CurrentService, request: Request, response: Response) -> None:
    with service.database.write() as session:
        sessions.finish(session, request.cookies.get(sessions.COOKIE, ""))
        record(session, actor, "sign_out")
    response.delete_cookie(sessions.COOKIE, httponly=True, samesite="strict")


def _view(key: Key, secret: str | None) -> SessionView:
    token = sessions.csrf_token(secret) if secret else None
    return SessionView(name=key.name, project=key.project, scopes=key.scopes, csrf_token=token)
