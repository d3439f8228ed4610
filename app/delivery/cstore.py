"""Sending instances by C-STORE."""

from collections.abc import Iterator, Sequence
from io import BytesIO

from pydicom import dcmread
from pydicom.uid import UID, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from pynetdicom.association import Association
from pynetdicom.status import STATUS_SUCCESS, STATUS_WARNING, code_to_category

from app.delivery.errors import NotDeliveredError, UnacceptableError, UnreachableError
from app.delivery.settings import CStoreArchive
from app.pacs.entity import application_entity, socket_handlers
from app.pacs.peers import CONNECT_TIMEOUT_S
from app.pacs.settings import PacsSettings

DUPLICATE = 0x0111
"""The archive has it already, which is all that we want."""


def send(archive: CStoreArchive, files: Sequence[bytes]) -> Iterator[None]:
    """Send files of one SOP class, yielding as each is acknowledged."""
    datasets = [dcmread(BytesIO(file)) for file in files]
    association = _associate(archive, datasets[0].SOPClassUID)
    try:
        for number, dataset in enumerate(datasets, 1):
            if not association.is_established:
                raise NotDeliveredError("The archive ended the association.")
            status = association.send_c_store(dataset, number).get("Status")
            if status is None:
                raise NotDeliveredError("The archive broke off, or did not answer in time.")
            is_stored = code_to_category(status) in (STATUS_SUCCESS, STATUS_WARNING)
            if not is_stored and status != DUPLICATE:
                raise NotDeliveredError(f"The archive answered with status 0x{status:04X}.")
            yield
    finally:
        association.release()


def _associate(archive: CStoreArchive, sop_class: UID) -> Association:
    title = PacsSettings.load().dicom_ae_title
    entity = application_entity(title, archive.timeout_s)
    entity.connection_timeout = min(archive.timeout_s, CONNECT_TIMEOUT_S)
    entity.add_requested_context(sop_class, [ExplicitVRLittleEndian, ImplicitVRLittleEndian])
    is_tls = archive.tls or archive.ca_file or archive.certificate_file
    try:
        association = entity.associate(
            archive.host,
            archive.port,
            ae_title=archive.ae_title,
            tls_args=(archive.tls_context(), archive.host) if is_tls else None,
            evt_handlers=socket_handlers(),
        )
    except OSError as error:
        raise UnreachableError(f"The archive cannot be reached: {error.strerror}.") from error
    if association.is_established:
        return association
    if association.is_rejected:
        raise UnreachableError(
            f"The archive rejected the association. Check that it knows {title}, and its own title."
        )
    if association.rejected_contexts:
        raise UnacceptableError(f"The archive does not take {sop_class.name}.")
    causes = "host, port and certificates" if is_tls else "host and port"
    raise UnreachableError(
        f"The archive does not answer. See that it runs, and check its {causes}."
    )
