"""Sending over HTTP: instances by STOW-RS, and events as Standard Webhooks lays out."""

import base64
import hmac
import json
import secrets
import time
from collections.abc import Iterator, Sequence

import httpx

from app.delivery.cstore import DUPLICATE
from app.delivery.errors import NotDeliveredError, UnacceptableError, UnreachableError
from app.delivery.settings import StowArchive, Webhook, signing_key
from app.jobs.models import Job
from app.jobs.views import url_of
from app.pacs.peers import describe_fault
from app.pacs.stow import FAILED_SOP_SEQUENCE, FAILURE_REASON, REFERENCED_SOP_SEQUENCE

_CLASS_NOT_SUPPORTED = 0x0122


def store(archive: StowArchive, files: Sequence[bytes]) -> Iterator[None]:
    """Send each file in a request of its own, yielding as it is acknowledged."""
    boundary = secrets.token_hex(16)
    headers = {
        "Content-Type": f'multipart/related; type="application/dicom"; boundary={boundary}',
        "Accept": "application/dicom+json",
    }
    start = f"--{boundary}\r\nContent-Type: application/dicom\r\n\r\n".encode()
    end = f"\r\n--{boundary}--\r\n".encode()
    with archive.client() as client:
        for file in files:
            _check_stored(_post(client, "studies", start + file + end, headers))
            yield


def event_of(job: Job) -> bytes:
    """It names no patient and gives no finding. The receiver reads the job with its own key."""
    assert job.finished_at
    data = {"id": job.id, "kind": job.kind, "status": job.status, "url": url_of(job)}
    data |= {"error_code": job.error["code"]} if job.error else {}
    event = {"type": f"job.{job.status}", "timestamp": job.finished_at.isoformat(), "data": data}
    return json.dumps(event).encode()


def notify(webhook: Webhook, message_id: str, events: Sequence[bytes]) -> Iterator[None]:
    with webhook.client() as client:
        for event in events:
            timestamp = str(int(time.time()))
            signed = f"{message_id}.{timestamp}.".encode() + event
            signature = hmac.digest(signing_key(webhook.secret), signed, "sha256")
            headers = {
                "Content-Type": "application/json",
                "webhook-id": message_id,
                "webhook-timestamp": timestamp,
                "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
            }
            reply = _post(client, str(webhook.url), event, headers)
            if not reply.is_success:
                raise NotDeliveredError(f"The webhook answered HTTP {reply.status_code}.")
            yield


def _post(client: httpx.Client, url: str, body: bytes, headers: dict[str, str]) -> httpx.Response:
    try:
        return client.post(url, content=body, headers=headers)
    except httpx.RequestError as error:
        raise UnreachableError(f"The server cannot be reached: {describe_fault(error)}.") from error


def _check_stored(reply: httpx.Response) -> None:
    reason = _failure_reason(reply)
    if reason == _CLASS_NOT_SUPPORTED:
        raise UnacceptableError("The archive does not take this kind of object.")
    if reason == DUPLICATE:
        return
    if reason is not None:
        raise NotDeliveredError(f"The archive gave the failure reason 0x{reason:04X}.")
    if not reply.is_success:
        raise NotDeliveredError(f"The archive answered HTTP {reply.status_code}.")
    if reply.content and REFERENCED_SOP_SEQUENCE not in reply.text:
        # Such as the log-in page of a proxy.
        raise NotDeliveredError("The answer does not say that it was stored. Check the url.")


def _failure_reason(reply: httpx.Response) -> int | None:
    try:
        return int(reply.json()[FAILED_SOP_SEQUENCE]["Value"][0][FAILURE_REASON]["Value"][0])
    except (ValueError, LookupError, TypeError):
        return None
