"""The files in an input, wherever they lie, each known by its content and never by its name."""

import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO, Literal, cast

from isal import igzip, isal_zlib

from lotsim.errors import RefusedInputError
from lotsim.limits import Limits

Kind = Literal["nifti", "dicom", "zip", "other"]
Opener = Callable[[], IO[bytes]]

UNPACKING_ERRORS: tuple[type[Exception], ...] = (
    EOFError,
    igzip.BadGzipFile,
    cast(type[Exception], isal_zlib.error),  # Its stub declares an instance.
    zlib.error,
    zipfile.BadZipFile,
)
_ZIP_ERRORS: tuple[type[Exception], ...] = (
    *UNPACKING_ERRORS,
    ValueError,
    RuntimeError,
    OSError,
    OverflowError,
)

_SNIFF_BYTES = 352
_MAX_ZIP_DEPTH = 3
# Scans shrink up to about twenty times; deflate gives a thousand on a file made to fill a disk.
_MAX_RATIO = 200
_RATIO_FREE_BYTES = 2**28
_DIRECTORY_BYTES_PER_FILE = 1024


@dataclass(frozen=True)
class Member:
    """One file, on disk or in an archive."""

    kind: Kind
    open_stored: Opener
    gzipped: bool

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.open_stored() as stored:
            if self.gzipped:
                with igzip.IGzipFile(fileobj=stored, mode="rb") as unpacked:
                    yield cast(IO[bytes], unpacked)
            else:
                yield stored


def open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def kind_of(start: bytes) -> Kind:
    if start[128:132] == b"DICM":
        return "dicom"
    if start[344:348] == b"n+1\0" or start[4:8] == b"n+2\0":
        return "nifti"
    if start[:4] in (b"PK\x03\x04", b"PK\x05\x06"):
        return "zip"
    # Without a preamble, a DICOM file begins at once with an element of group 2 or 8.
    bare = start[:2] in (b"\x02\0", b"\x08\0", b"\0\x08") and len(start) > 128
    return "dicom" if bare or start[:4] == b"DICM" else "other"


@dataclass
class Inventory:
    """What an input holds. Archives stay open until `closing` ends."""

    limits: Limits
    closing: ExitStack
    members: list[Member] = field(default_factory=list)
    unopened: list[RefusedInputError] = field(default_factory=list)
    """Why each archive that could not be opened was not. It may be no more than a viewer's."""
    size_bytes: int = 0
    sent_bytes: int = 0
    """Before any unpacking."""
    _files: int = 0

    def of_kind(self, kind: Kind) -> list[Member]:
        return [member for member in self.members if member.kind == kind]

    def add_path(self, path: Path) -> None:
        for file in _files_under(path):
            size_bytes = file.stat().st_size
            self.sent_bytes += size_bytes
            self._count(1, size_bytes)
            self._add(partial(open_binary, file), depth=0)

    def _count(self, files: int, size_bytes: int) -> None:
        self._files += files
        self.size_bytes += size_bytes
        if self._files > self.limits.max_files:
            raise _too_many_files(self.limits)
        if self.size_bytes > self.limits.max_unpacked_bytes:
            raise RefusedInputError(
                "too_large",
                f"The input unpacks to more than {self.limits.max_unpacked_bytes:,} bytes. "
                "Send the FLAIR series alone.",
            )

    def _add(self, opener: Opener, depth: int) -> None:
        try:
            with opener() as stored:
                start = stored.read(_SNIFF_BYTES)
            gzipped = start[:3] == b"\x1f\x8b\x08" and start[128:132] != b"DICM"
            if gzipped:
                with Member("other", opener, gzipped).open() as unpacked:
                    start = unpacked.read(_SNIFF_BYTES)
        except UNPACKING_ERRORS:
            message = "The compressed file is truncated or damaged. Send it again."
            self.unopened.append(RefusedInputError("truncated_file", message))
            return
        kind = kind_of(start)
        if kind != "zip" or gzipped:
            self.members.append(Member(kind, opener, gzipped))
            return
        try:
            self._add_zip(opener, depth + 1)
        except RefusedInputError as error:
            if error.code != "bad_archive":
                raise
            self.unopened.append(error)

    def _add_zip(self, opener: Opener, depth: int) -> None:
        if depth > _MAX_ZIP_DEPTH:
            raise RefusedInputError(
                "bad_archive", "Zip archives are nested too deeply. Send one plain zip."
            )
        # An archive inside another is copied out, because reading one needs to seek.
        stream = self.closing.enter_context(opener() if depth == 1 else TemporaryFile())  # noqa: SIM115
        try:
            if depth > 1:
                with opener() as packed:
                    copyfileobj(packed, stream)
            guarded = cast(IO[bytes], _DirectoryGuard(stream, self.limits))
            archive = zipfile.ZipFile(guarded)
            archive.fp = stream
            # A Java viewer on a CD brings tens of thousands of classes.
            if "META-INF/MANIFEST.MF" in archive.NameToInfo:
                return
            entries = [entry for entry in archive.infolist() if entry.file_size]
            self._count(len(entries), sum(entry.file_size for entry in entries))
            _check_entries(entries, packed_bytes=stream.seek(0, 2))
            for entry in entries:
                self._add(partial(archive.open, entry), depth)
        except _ZIP_ERRORS as error:
            if isinstance(error, OSError) and error.errno not in (None, 22):
                raise
            raise RefusedInputError(
                "bad_archive", "The zip archive is truncated or damaged. Send it again."
            ) from None


class _DirectoryGuard:
    """Stops `zipfile` from loading a directory of millions of names before we can count them."""

    def __init__(self, stream: IO[bytes], limits: Limits) -> None:
        self._stream = stream
        self._limits = limits
        self.seek = stream.seek
        self.tell = stream.tell

    def read(self, size: int = -1) -> bytes:
        if size > max(2**17, self._limits.max_files * _DIRECTORY_BYTES_PER_FILE):
            raise _too_many_files(self._limits)
        return self._stream.read(size)


def _too_many_files(limits: Limits) -> RefusedInputError:
    return RefusedInputError(
        "too_many_files",
        f"The input holds more than {limits.max_files:,} files. Send the FLAIR series alone.",
    )


def check_ratio(unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > max(_RATIO_FREE_BYTES, _MAX_RATIO * packed_bytes):
        raise RefusedInputError(
            "too_large",
            f"The input unpacks to {unpacked_bytes:,} bytes, over {_MAX_RATIO} times its size, "
            "which no scan does.",
        )


def _check_entries(entries: list[zipfile.ZipInfo], packed_bytes: int) -> None:
    check_ratio(sum(entry.file_size for entry in entries), packed_bytes)
    if any(entry.flag_bits & 1 for entry in entries):
        raise RefusedInputError(
            "bad_archive", "The zip archive is encrypted. Send it without a password."
        )
    # zipfile unpacks the other methods without a bound on memory.
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise RefusedInputError(
            "bad_archive",
            "The zip archive uses a compression other than deflate. Send an ordinary zip.",
        )


def _files_under(path: Path) -> Iterator[Path]:
    if stat.S_ISREG(path.stat().st_mode):
        yield path
    elif path.is_dir():
        for child in sorted(path.iterdir()):
            if child.is_file() or (child.is_dir() and not child.is_symlink()):
                yield from _files_under(child)


@contextmanager
def take_inventory(paths: Sequence[Path], limits: Limits) -> Iterator[Inventory]:
    with ExitStack() as closing:
        inventory = Inventory(limits, closing)
        try:
            for path in paths:
                inventory.add_path(path)
        except (FileNotFoundError, NotADirectoryError):
            raise RefusedInputError("not_found", "The input does not exist.") from None
        except PermissionError:
            raise RefusedInputError("not_found", "No permission to read the input.") from None
        yield inventory
