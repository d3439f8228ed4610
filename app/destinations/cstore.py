"""An archive that takes instances by C-STORE."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Literal

from pydicom import dcmread
from pydicom.uid import UID, EncapsulatedPDFStorage, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from pynetdicom.association import Association
from pynetdicom.status import STATUS_SUCCESS, STATUS_WARNING, code_to_category

from app.destinations.errors import (
    DeclinedError,
    NotDeliveredError,
    UnacceptableError,
    UnreachableError,
)
from app.destinations.interface import Archive
from app.pacs.entity import PeerAnswer, application_entity
from app.pacs.peers import CONNECT_TIMEOUT_S, DicomPeer
from app.pacs.settings import PacsSettings

DUPLICATE = 0x0111
"""The archive has it already, which is all that we want."""
_VERIFICATION = UID("1.2.840.10008.1.1")


class CStoreArchive(Archive, DicomPeer):
    type: Literal["c-store"]

    def store(self, files: Sequence[bytes]) -> Iterator[None]:
        datasets = [dcmread(BytesIO(file)) for file in files]
        sop_class = datasets[0].SOPClassUID
        association = self._associate(sop_class)
        try:
            if not _accepts(association, sop_class):
                raise _not_taken(sop_class)
            for number, dataset in enumerate(datasets, 1):
                if not association.is_established:
                    raise DeclinedError("The archive ended the association.")
                _check_stored(association.send_c_store(dataset, number).get("Status"))
                yield
        finally:
            association.release()

    def probe(self) -> None:
        association = self._associate(EncapsulatedPDFStorage)
        try:
            if (
                _accepts(association, _VERIFICATION)
                and association.send_c_echo().get("Status") != 0
            ):
                raise NotDeliveredError("The archive takes the association, but fails a C-ECHO.")
        finally:
            association.release()

    def _associate(self, sop_class: UID) -> Association:
        title = PacsSettings.load().dicom_ae_title
        entity = application_entity(title, self.timeout_s)
        entity.connection_timeout = min(self.timeout_s, CONNECT_TIMEOUT_S)
        # Many archives reject an association in which they accept no context, and then do not
        # say why. With Verification beside it, they refuse the one class instead.
        for proposed in sop_class, _VERIFICATION:
            entity.add_requested_context(proposed, [ExplicitVRLittleEndian, ImplicitVRLittleEndian])
        answer = PeerAnswer()
        try:
            association = entity.associate(
                self.host,
                self.port,
                ae_title=self.ae_title,
                tls_args=(self.tls_context(), self.host) if self.is_tls else None,
                evt_handlers=answer.handlers(),
            )
        except OSError as error:
            raise UnreachableError(f"The archive cannot be reached: {error.strerror}.") from error
        if association.is_established:
            return association
        if answer.is_rejected:
            raise DeclinedError(
                f"The archive rejected the association. Check that it knows {title}, its own "
                f"title, and that it takes {sop_class.name}."
            )
        if association.rejected_contexts:
            raise _not_taken(sop_class)
        causes = "host, port and certificates" if self.is_tls else "host and port"
        # One that hangs up may do so for this class alone, which must not hold up the others.
        raise (DeclinedError if answer.is_connected else UnreachableError)(
            f"The archive does not answer. See that it runs, and check its {causes}."
        )


def _accepts(association: Association, sop_class: UID) -> bool:
    return any(each.abstract_syntax == sop_class for each in association.accepted_contexts)


def _not_taken(sop_class: UID) -> UnacceptableError:
    return UnacceptableError(f"The archive does not take {sop_class.name}.")


def _check_stored(status: int | None) -> None:
    if status is None:
        raise NotDeliveredError("The archive broke off, or did not answer in time.")
    if status != DUPLICATE and code_to_category(status) not in (STATUS_SUCCESS, STATUS_WARNING):
        raise DeclinedError(f"The archive answered with status 0x{status:04X}.")
