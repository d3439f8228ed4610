"""What the listener agrees to be sent."""

from functools import cache

from pydicom.pixels.decoders.base import get_decoder
from pydicom.uid import (
    HTJ2K,
    JPEG2000,
    UID,
    AllTransferSyntaxes,
    ExplicitVRLittleEndian,
    JPEGBaseline8Bit,
    JPEGExtended12Bit,
    JPEGLSNearLossless,
)
from pynetdicom import build_context
from pynetdicom.events import Event
from pynetdicom.pdu_primitives import SOPClassCommonExtendedNegotiation
from pynetdicom.presentation import PresentationContext
from pynetdicom.service_class import ServiceClass, StorageServiceClass, VerificationServiceClass
from pynetdicom.sop_class import uid_to_service_class

from app.pacs.instances import MR_CLASSES

_LOSSY = (JPEG2000, HTJ2K, JPEGLSNearLossless, JPEGExtended12Bit, JPEGBaseline8Bit)


@cache
def readable_syntaxes() -> list[UID]:
    """In order of preference, so that a sender who has the choice loses no detail."""
    readable = filter(_is_readable, AllTransferSyntaxes)
    return sorted(readable, key=lambda each: (each in _LOSSY, each != ExplicitVRLittleEndian))


def offer_contexts(event: Event) -> None:
    """Take any stored object: many a PACS gives up on a study if one of its objects is refused."""
    proposed: dict[UID, list[UID]] = {}
    for context in _requested(event):
        if context.abstract_syntax:
            proposed.setdefault(context.abstract_syntax, []).extend(context.transfer_syntax)
    event.assoc.acceptor.supported_contexts = [
        build_context(sop_class, [*readable_syntaxes(), *([] if sop_class in MR_CLASSES else rest)])
        for sop_class, rest in proposed.items()
        if uid_to_service_class(sop_class)
        in (StorageServiceClass, VerificationServiceClass, ServiceClass)
    ]


def treat_unknown_as_storage(event: Event) -> dict[UID, SOPClassCommonExtendedNegotiation]:
    """Have pynetdicom hand us the objects of private classes, where it would abort."""
    items = {}
    for sop_class in filter(None, (context.abstract_syntax for context in _requested(event))):
        if uid_to_service_class(sop_class) is ServiceClass:
            items[sop_class] = SOPClassCommonExtendedNegotiation()
            items[sop_class].sop_class_uid = sop_class
            items[sop_class].service_class_uid = UID(StorageServiceClass.uid)
    return items


def _requested(event: Event) -> list[PresentationContext]:
    request = event.assoc.requestor.primitive
    return request.presentation_context_definition_list if request else []


def _is_readable(syntax: UID) -> bool:
    try:
        return get_decoder(syntax).is_available
    except NotImplementedError:
        return False
