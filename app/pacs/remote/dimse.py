"""Searching by C-FIND and retrieving by C-MOVE or C-GET, in the Study Root model (PS3.4 C.6.2)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pydicom import Dataset, uid
from pynetdicom import build_context, build_role, evt
from pynetdicom.association import Association
from pynetdicom.events import Event
from pynetdicom.presentation import PresentationContext
from pynetdicom.status import STATUS_PENDING, code_to_category

from app.core.service import Service
from app.pacs.entity import PeerAnswer, application_entity, hang_up
from app.pacs.instances import MR_CLASSES
from app.pacs.negotiation import readable_syntaxes
from app.pacs.peers import CONNECT_TIMEOUT_S, DicomServer
from app.pacs.reception import StoreStatus
from app.pacs.remote.interface import (
    INSTANCE_COUNT,
    SERIES_KEYS,
    STUDY_KEYS,
    Download,
    Likelihood,
    NotFoundError,
    RefusedError,
    RemoteSeries,
    ServerDownError,
    ServerFaultError,
    too_large,
)
from app.pacs.remote.moves import expecting
from app.pacs.spooling import Spooler
from lotsim.io.dicom.values import number, quietly

_FIND = uid.UID("1.2.840.10008.5.1.4.1.2.2.1")
_MOVE = uid.UID("1.2.840.10008.5.1.4.1.2.2.2")
_GET = uid.UID("1.2.840.10008.5.1.4.1.2.2.3")
_PLAIN: list[str | uid.UID] = [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian]
_BESIDE_SLICES = (
    uid.SecondaryCaptureImageStorage,
    uid.GrayscaleSoftcopyPresentationStateStorage,
    uid.RawDataStorage,
    uid.UID("1.3.46.670589.11.0.0.12.2"),  # Philips' private MR series data
)
"""A series may hold these too. Refused, they would count as slices that failed to arrive."""
_MAX_SERIES = 2000

_SOME_FAILED = 0xB000
_DESTINATION_UNKNOWN = 0xA801
_REFUSALS = (0x0122, 0x0124, 0xA900)
"""SOP class not supported; not authorised; the query does not fit the SOP class."""
_CHECK_SETTING = "Check its entry in LOTSIM_DICOM_SERVERS"


class DimseConnection:
    """Each request has an association of its own, so that none is left idle while we compute."""

    shows_headers = False

    def __init__(self, service: Service, server: DicomServer, own_title: str) -> None:
        self._service = service
        self._server = server
        self._own_title = own_title

    def check(self) -> None:
        self.find_studies({"StudyInstanceUID": "2.25.0"}, 1)
        with self._associated(_GET if self._server.retrieve == "c-get" else _MOVE):
            pass

    def find_studies(self, matching: Mapping[str, str], limit: int) -> list[Dataset]:
        return self._find("STUDY", {**matching, "ModalitiesInStudy": "MR"}, STUDY_KEYS, limit)

    def find_series(self, study_uid: str) -> list[Dataset]:
        keys = (*SERIES_KEYS, INSTANCE_COUNT)
        return self._find("SERIES", {"StudyInstanceUID": study_uid}, keys, _MAX_SERIES)

    def inspect(self, series: RemoteSeries) -> tuple[bool, int]:
        return series.likelihood > Likelihood.UNLIKELY, series.instance_count

    def retrieve(self, series: RemoteSeries, download: Download) -> list[Path]:
        keys = {"StudyInstanceUID": series.study_uid, "SeriesInstanceUID": series.uid}
        by = self._get if self._server.retrieve == "c-get" else self._move
        paths, sent = by(series, _identifier("SERIES", keys), download)
        if len(paths) < max(sent, series.instance_count):
            raise ServerFaultError("it sent only part of a series")
        if not paths:
            raise NotFoundError
        return paths

    def _find(
        self, level: str, matching: Mapping[str, str], keys: Sequence[str], limit: int
    ) -> list[Dataset]:
        query = _identifier(level, {**dict.fromkeys(keys, ""), **matching})
        found: list[Dataset] = []
        with self._associated(_FIND) as association:
            for status, answer in association.send_c_find(query, _FIND):
                if not _is_pending(status):
                    self._check_outcome(status)
                elif answer is not None:
                    found.append(answer)
                if len(found) >= limit:
                    association.abort()  # Many servers ignore C-CANCEL.
                    break
        return found

    def _get(
        self, _series: RemoteSeries, query: Dataset, download: Download
    ) -> tuple[list[Path], int]:
        paths: list[Path] = []
        faults: list[Exception] = []

        def store(event: Event) -> int:
            try:
                paths.append(spooler.file_of(event))
                download.count(paths[-1].stat().st_size)
            except Exception as error:  # pynetdicom would log it and go on.
                faults.append(error)
                hang_up(event.assoc)
                return StoreStatus.OUT_OF_RESOURCES
            return StoreStatus.SUCCESS

        with self._associated(_GET, _storage_contexts()) as association:
            spooler = Spooler(association, download.new_path, download.max_bytes)
            association.bind(evt.EVT_C_STORE, store)
            outcome = _outcome(association.send_c_get(query, _GET), download)
        if faults or spooler.is_overrun:
            raise faults[0] if faults else too_large()
        return paths, self._sent(outcome)

    def _move(
        self, series: RemoteSeries, query: Dataset, download: Download
    ) -> tuple[list[Path], int]:
        with self._associated(_MOVE) as association, expecting(self._service, series) as arrivals:
            answers = association.send_c_move(query, self._own_title, _MOVE)
            sent = self._sent(_outcome(answers, download))
            association.release()
            expected = max(sent, series.instance_count)
            paths = arrivals.collect(expected, self._server.timeout_s, download)
            if expected and not paths:
                raise ServerDownError(f"nothing reached the listener. {self._listener_advice}")
            if len(paths) < expected:
                raise ServerFaultError("it sent only part of a series")
        return paths, sent

    @property
    def _listener_advice(self) -> str:
        return f"See that it runs, and that the server has its address under {self._own_title}"

    def _sent(self, outcome: Dataset) -> int:
        """How many instances a retrieval says that it has sent, if it has sent them all."""
        completed, warned, failed = (
            int(number(outcome, f"NumberOf{kind}Suboperations") or 0)
            for kind in ("Completed", "Warning", "Failed")
        )
        if outcome.get("Status") != _SOME_FAILED:
            self._check_outcome(outcome, is_move=self._server.retrieve == "c-move")
        if failed or (outcome.Status == _SOME_FAILED and not warned):
            raise ServerFaultError("it sent only part of a series")
        return completed + warned

    def _check_outcome(self, outcome: Dataset, *, is_move: bool = False) -> None:
        status = outcome.get("Status")
        if status is None:
            raise ServerDownError(
                f"it broke off, or did not answer in time. See that it lets {self._own_title} query"
            )
        if status == _DESTINATION_UNKNOWN:
            raise RefusedError(
                f"The server does not know where to send. Add {self._own_title} to it as a "
                'destination, or set "retrieve" to "c-get" in LOTSIM_DICOM_SERVERS.'
            )
        if status in _REFUSALS:
            raise RefusedError(f"The server refused with status 0x{status:04X}. {_CHECK_SETTING}.")
        if status != StoreStatus.SUCCESS:
            advice = f". The images may not reach the listener. {self._listener_advice}"
            raise ServerFaultError(f"status 0x{status:04X}{advice if is_move else ''}")

    @contextmanager
    def _associated(
        self, model: uid.UID, storage: Sequence[PresentationContext] = ()
    ) -> Iterator[Association]:
        server = self._server
        entity = application_entity(self._own_title, server.timeout_s)
        entity.connection_timeout = min(server.timeout_s, CONNECT_TIMEOUT_S)
        classes = dict.fromkeys(filter(None, (each.abstract_syntax for each in storage)))
        answer = PeerAnswer()
        try:
            association = entity.associate(
                server.host,
                server.port,
                [build_context(model, _PLAIN), *storage],
                server.ae_title,
                entity.maximum_pdu_size,
                [build_role(each, scp_role=True) for each in classes],
                tls_args=(server.tls_context(), server.host) if server.is_tls else None,
                evt_handlers=answer.handlers(),
            )
        except OSError as error:
            raise ServerDownError(f"no connection ({error.strerror})") from error
        try:
            self._check_association(association, answer, model)
            yield association
        except BaseException as error:
            has_ended = not association.is_established
            hang_up(association)
            association.abort()
            if isinstance(error, RuntimeError) and has_ended:  # So pynetdicom refuses to send.
                raise ServerDownError("it ended the association") from error
            raise
        association.release()

    def _check_association(
        self, association: Association, answer: PeerAnswer, model: uid.UID
    ) -> None:
        if answer.is_rejected:
            if answer.is_busy:
                raise ServerDownError("it is busy")
            raise RefusedError(
                f"The server rejected the association. {_CHECK_SETTING}, and that the server "
                f"knows {self._own_title}."
            )
        if any(each.abstract_syntax == model for each in association.rejected_contexts):
            raise RefusedError(f"The server does not offer {model.name}. {_CHECK_SETTING}.")
        if not association.is_established:
            raise ServerDownError("it does not answer")


def _storage_contexts() -> list[PresentationContext]:
    """A context for each transfer syntax, so that the server can send a file as it is stored."""
    slices = [build_context(kind, each) for kind in MR_CLASSES for each in readable_syntaxes()]
    return slices + [build_context(kind, _PLAIN) for kind in _BESIDE_SLICES]


def _identifier(level: str, keys: Mapping[str, str]) -> Dataset:
    query = Dataset()
    query.QueryRetrieveLevel = level
    widest = max("".join(keys.values()), default="")
    if not widest.isascii():  # More servers understand Latin-1 than UTF-8.
        query.SpecificCharacterSet = "ISO_IR 100" if widest <= "\xff" else "ISO_IR 192"
    with quietly():
        for keyword, value in keys.items():
            setattr(query, keyword, value or None)
    return query


def _is_pending(status: Dataset) -> bool:
    return "Status" in status and code_to_category(status.Status) == STATUS_PENDING


def _outcome(answers: Iterable[tuple[Dataset, Dataset | None]], download: Download) -> Dataset:
    """The last answer to a retrieval. It is empty if the server fell silent."""
    outcome = Dataset()
    for status, _ in answers:
        download.count(0)
        outcome = status
    return outcome
