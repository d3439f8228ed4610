"""Parse one DICOM file within bounds on time and memory, whatever lengths it claims."""

import hashlib
import zlib
from dataclasses import dataclass
from io import BytesIO

from pydicom import Dataset
from pydicom.dataset import FileMetaDataset
from pydicom.filereader import read_dataset
from pydicom.tag import BaseTag
from pydicom.uid import (
    UID,
    DeflatedExplicitVRLittleEndian,
    ExplicitVRBigEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)

from lotsim.io.dicom.values import text
from lotsim.io.sources import Member

_HEADER_BYTES = (2**15, 2**18, 2**21, 2**25)
# An enhanced image of 1,000 frames has about 40,000 items and 200,000 elements.
_MAX_ITEMS = 150_000
_MAX_READS = 1_000_000
_ITEM_TAGS = (b"\xfe\xff\x00\xe0", b"\xff\xfe\xe0\x00")
_PIXEL_GROUP = 0x7FE0


class _Metered(BytesIO):
    """Ends the parsing of a file that is nothing but millions of tiny elements."""

    reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += 1
        if self.reads > _MAX_READS:
            raise ValueError("too many elements")
        return super().read(size)


@dataclass(frozen=True)
class Header:
    dataset: Dataset
    """As much as could be read, which may be nothing."""
    has_pixels: bool
    has_magic: bool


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


def _parse(body: bytes, meta: FileMetaDataset, *, with_pixels: bool) -> tuple[Dataset, bool]:
    reached_pixels = False

    def stop(tag: BaseTag, _vr: str | None, _length: int) -> bool:
        nonlocal reached_pixels
        group = int(tag) >> 16
        reached_pixels |= group == _PIXEL_GROUP
        return reached_pixels and (not with_pixels or group != _PIXEL_GROUP)

    if not with_pixels and sum(map(body.count, _ITEM_TAGS)) > _MAX_ITEMS:
        raise ValueError("too many items")
    syntax = UID(meta.TransferSyntaxUID)
    implicit, little = syntax == ImplicitVRLittleEndian, syntax != ExplicitVRBigEndian
    dataset = read_dataset(_Metered(body), implicit, little, stop_when=stop)
    dataset.file_meta = meta
    return dataset, reached_pixels


def read_header(member: Member) -> Header:
    """Read longer and longer beginnings of the file, until one holds the whole header."""
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    start = b""
    for size in _HEADER_BYTES:
        body = b""
        try:
            with member.open() as file:
                start = file.read(size)
            stream = _Metered(start)
            dataset.file_meta = _read_meta(stream)
            body = _body(stream, dataset.file_meta, size)
            dataset, has_pixels = _parse(body, dataset.file_meta, with_pixels=False)
        except Exception:  # a header that is cut short or damaged can raise anything in pydicom
            has_pixels = False
        if has_pixels or max(len(start), len(body)) < size:
            break
    return Header(dataset, has_pixels, b"DICM" in (start[:4], start[128:132]))


def read_whole(member: Member, pixel_bytes: int) -> tuple[Dataset, bytes]:
    """The dataset with its pixels, and the file's digest. A damaged file may raise anything."""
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
    body = _body(stream, meta, max_bytes)
    stream.close()
    return _parse(body, meta, with_pixels=True)[0], digest
