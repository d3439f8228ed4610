"""Parse one DICOM file within bounds on time and memory, whatever lengths it claims."""

import hashlib
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from io import BytesIO

from pydicom import Dataset
from pydicom.dataelem import RawDataElement
from pydicom.dataset import FileMetaDataset
from pydicom.filereader import read_dataset
from pydicom.uid import (
    UID,
    DeflatedExplicitVRLittleEndian,
    ExplicitVRBigEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)

from lotsim.io.dicom.values import standard_vr, text
from lotsim.io.sources import Member

_HEADER_BYTES = (2**17, 2**19, 2**21, 2**25)
# An enhanced image of 1,000 frames has about 40,000 items and 200,000 elements.
_MAX_ITEMS = 150_000
_MAX_READS = 1_000_000
_MAX_ATTRIBUTES = 10_000
"""Outside sequences. A scanner writes a few hundred."""
_MAX_REPEATS = 10
_MAX_EMPTY_IN_A_ROW = 1000
_EMPTY_ITEM = bytes(8)
_MAX_SEQUENCE_BYTES = 2**23
"""Of the standard sequences, which pydicom parses later and out of reach of the other bounds."""
_SMALLEST_ATTRIBUTE_BYTES = 8
_WORK_PER_ITEM = 10
_SCANNED_BYTES_PER_WORK = 256
_MAX_CHARACTER_SET_BYTES = 256
_CHARACTER_SET_TAG = 0x00080005
_ITEM_TAGS = (b"\xfe\xff\x00\xe0", b"\xff\xfe\xe0\x00")
_IMAGE_GROUP = 0x0028
_PIXEL_GROUP = 0x7FE0


class _NoImageError(ValueError):
    """The bytes are no image's header, so reading more of them is of no use."""


class _Metered(BytesIO):
    """Ends the parsing of a file that is nothing but millions of tiny elements."""

    reads = 0
    _empty_in_a_row = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += 1
        if self.reads > _MAX_READS or self._empty_in_a_row > _MAX_EMPTY_IN_A_ROW:
            raise _NoImageError
        block = super().read(size)
        # Inside a sequence, pydicom takes every eight zeros of a wiped file for one more item.
        if block == _EMPTY_ITEM:
            self._empty_in_a_row += 1
        elif any(block[:8]):
            self._empty_in_a_row = 0
        return block


@dataclass(frozen=True)
class Header:
    dataset: Dataset
    """As much as could be read, which may be nothing, and no private attribute."""
    pixels_at: int | None
    """Bytes from the end of the file meta information."""
    has_magic: bool
    work: int = 0
    """About how many attributes were parsed, or wait in its sequences to be."""

    @property
    def has_pixels(self) -> bool:
        return self.pixels_at is not None


def _read_meta(stream: BytesIO) -> FileMetaDataset:
    start = stream.read(132)
    stream.seek(132 if start[128:] == b"DICM" else 4 if start[:4] == b"DICM" else 0)
    position = stream.tell()
    first = stream.read(6)
    stream.seek(position)
    if first[:2] == b"\x02\0":
        meta = FileMetaDataset(
            read_dataset(stream, False, True, stop_when=lambda tag, *_: tag.group != 2)
        )
    else:
        meta = FileMetaDataset()
    if not text(meta, "TransferSyntaxUID"):
        explicit = ExplicitVRBigEndian if first[0] == 0 else ExplicitVRLittleEndian
        named_vr = first[4:].isalpha() and first[:2] != b"\x02\0"
        meta.TransferSyntaxUID = explicit if named_vr else ImplicitVRLittleEndian
    return meta


def _body(stream: BytesIO, meta: FileMetaDataset, max_bytes: int) -> bytes:
    if meta.TransferSyntaxUID == DeflatedExplicitVRLittleEndian:
        return zlib.decompressobj(-zlib.MAX_WBITS).decompress(stream.read(), max_bytes)
    return stream.read()


def _parse(stream: BytesIO, meta: FileMetaDataset, stop: Callable[[int, int], bool]) -> Dataset:
    syntax = UID(meta.TransferSyntaxUID)
    implicit, little = syntax == ImplicitVRLittleEndian, syntax != ExplicitVRBigEndian
    return read_dataset(
        stream, implicit, little, stop_when=lambda tag, _, length: stop(int(tag), length)
    )


def _waiting_bytes(dataset: Dataset) -> int:
    """In standard sequences that are not parsed yet."""
    total = 0
    for tag, element in dataset.items():
        if element.VR not in (None, "SQ", "UN") or standard_vr(tag) != "SQ":
            continue
        if isinstance(element, RawDataElement):
            total += len(element.value or b"")
        elif element.VR == "SQ":
            total += sum(map(_waiting_bytes, element.value))
    return total


def _parse_header(stream: _Metered, meta: FileMetaDataset) -> tuple[Dataset, int | None]:
    last_tag, repeats, count = -1, 0, 0

    def at_pixels(tag: int, length: int) -> bool:
        nonlocal last_tag, repeats, count
        repeats += tag == last_tag
        count += 1
        if count > _MAX_ATTRIBUTES:
            raise _NoImageError
        # pydicom looks up every character set that is named, as soon as it meets them.
        if repeats > _MAX_REPEATS or (
            tag == _CHARACTER_SET_TAG and length > _MAX_CHARACTER_SET_BYTES
        ):
            raise _NoImageError
        last_tag = tag
        return tag >> 16 == _PIXEL_GROUP

    items = sum(map(stream.getvalue().count, _ITEM_TAGS))
    if items > _MAX_ITEMS:
        raise _NoImageError
    dataset = _parse(stream, meta, at_pixels)
    stream.reads += _WORK_PER_ITEM * items
    for tag in [tag for tag in dataset.keys() if tag >> 16 & 1]:  # noqa: SIM118 - keeps them raw
        del dataset[tag]
    waiting_bytes = _waiting_bytes(dataset)
    stream.reads += waiting_bytes // _SMALLEST_ATTRIBUTE_BYTES
    if waiting_bytes > _MAX_SEQUENCE_BYTES:
        raise _NoImageError
    dataset.file_meta = meta
    return dataset, stream.tell() if last_tag >> 16 == _PIXEL_GROUP else None


def read_header(member: Member) -> Header:
    """Read longer and longer beginnings of the file, until one holds the whole header."""
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    start, pixels_at, work = b"", None, 0
    for size in _HEADER_BYTES:
        first, rest, hopeless = _Metered(), _Metered(), False
        try:
            with member.open() as file:
                start = file.read(size)
            first = _Metered(start)
            dataset.file_meta = _read_meta(first)
            rest = _Metered(_body(first, dataset.file_meta, size))
            dataset, pixels_at = _parse_header(rest, dataset.file_meta)
        except (_NoImageError, RecursionError):
            hopeless = True
        except Exception:  # a header that is cut short or damaged can raise anything in pydicom
            pixels_at = None
        size_bytes = max(len(start), len(rest.getvalue()))
        work += first.reads + rest.reads + size_bytes // _SCANNED_BYTES_PER_WORK
        if hopeless or pixels_at is not None or size_bytes < size:
            break
    return Header(dataset, pixels_at, b"DICM" in (start[:4], start[128:132]), work)


def read_pixel_data(member: Member, header: Header, pixel_bytes: int) -> tuple[Dataset, bytes]:
    """What a decoder needs, and the file's digest. A damaged file may raise anything."""
    # Compression can make noise larger than it was.
    max_bytes = _HEADER_BYTES[-1] + 2 * pixel_bytes
    content = bytearray()
    with member.open() as file:
        while block := file.read(2**20):
            content += block
            if len(content) > max_bytes:
                raise ValueError("the file is far larger than its image")
    digest = hashlib.sha256(content).digest()
    stream = _Metered(content)
    del content
    meta = _read_meta(stream)
    stream = _Metered(_body(stream, meta, max_bytes))
    stream.seek(header.pixels_at or 0)
    dataset = _parse(stream, meta, lambda tag, _: tag >> 16 != _PIXEL_GROUP)
    dataset.update({tag: one for tag, one in header.dataset.items() if tag >> 16 == _IMAGE_GROUP})
    dataset.file_meta = meta
    return dataset, digest
