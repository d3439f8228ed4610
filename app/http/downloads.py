"""Serving a stored file with ETag and Range (RFC 9110), from either kind of storage."""

import re
from pathlib import PurePosixPath
from typing import Any

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from app.http.openapi import problems
from app.http.problems import ProblemError
from app.storage import Storage

_MEDIA_TYPES = {
    ".dcm": "application/dicom",
    ".gz": "application/gzip",
    ".json": "application/json",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".zip": "application/zip",
}
_ANY_FILE: dict[str, Any] = {"*/*": {}}
_ONE_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")

RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The file.", "content": _ANY_FILE},
    206: {"description": "The part that `Range` asked for.", "content": _ANY_FILE},
    304: {"description": "`If-None-Match` holds the file's ETag."},
    **problems(416),
}


def media_type_of(name: str) -> str:
    return _MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")


def download(
    request: Request, storage: Storage, key: str, *, size_bytes: int, sha256: str
) -> Response:
    name = PurePosixPath(key).name
    etag = f'"{sha256}"'
    headers = {"ETag": etag, "Accept-Ranges": "bytes"}
    held = request.headers.get("if-none-match", "")
    if held == "*" or etag in held:
        return Response(status_code=304, headers=headers)
    span = None
    if request.headers.get("if-range", etag) == etag:
        span = _span(request.headers.get("range", ""), size_bytes)
    if span:
        headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size_bytes}"
    headers["Content-Length"] = str(len(span) if span else size_bytes)
    headers["Content-Disposition"] = f'attachment; filename="{name}"'
    status = 206 if span else 200
    return StreamingResponse(storage.read(key, span), status, headers, media_type_of(name))


def _span(header: str, size_bytes: int) -> range | None:
    """None for anything but one well-formed range: a server may then send the whole file."""
    match = _ONE_RANGE.fullmatch(header)
    first, last = match.groups() if match else ("", "")
    if not (first or last) or (first and last and int(first) > int(last)):
        return None
    if first:
        span = range(int(first), min(int(last) + 1, size_bytes) if last else size_bytes)
    else:
        span = range(max(size_bytes - int(last), 0), size_bytes)
    if not span:
        raise ProblemError(
            416,
            "range_not_satisfiable",
            f"The file has {size_bytes} bytes.",
            {"Content-Range": f"bytes */{size_bytes}"},
        )
    return span
