"""lotsim as a DICOM application entity, whichever side opens the association."""

import socket
from contextlib import suppress

from pydicom.uid import UID
from pynetdicom import AE, evt
from pynetdicom.association import Association
from pynetdicom.events import Event, EventHandlerType
from pynetdicom.pdu import A_ASSOCIATE_RJ
from pynetdicom.transport import AssociationSocket

IMPLEMENTATION_CLASS_UID = UID("2.25.10311444923776500994969691449220874422")

_MAX_PDU_BYTES = 2**20
_TOLERATED_PDU_BYTES = 8 * _MAX_PDU_BYTES
"""Some senders overlook the size that was agreed. A PDU is held in memory whole."""
_REJECTED_FOR_NOW = 2


class PeerAnswer:
    """What a peer did with our request for an association, as it came over the connection.

    pynetdicom's own `is_rejected` misses a rejection if the peer hangs up quickly after it.
    """

    def __init__(self) -> None:
        self.is_connected = self.is_rejected = self.is_busy = False

    def handlers(self) -> list[EventHandlerType]:
        """For the request. They include `socket_handlers`."""
        own = [(evt.EVT_CONN_OPEN, self._note_connection), (evt.EVT_PDU_RECV, self._note_rejection)]
        return [*socket_handlers(), *own]

    def _note_connection(self, _: Event) -> None:
        self.is_connected = True

    def _note_rejection(self, event: Event) -> None:
        if isinstance(event.pdu, A_ASSOCIATE_RJ):
            self.is_rejected, self.is_busy = True, event.pdu.result == _REJECTED_FOR_NOW


def application_entity(title: str, timeout_s: float) -> AE:
    entity = AE(title)
    entity.implementation_class_uid = IMPLEMENTATION_CLASS_UID
    entity.implementation_version_name = "LOTSIM"
    entity.acse_timeout = entity.dimse_timeout = entity.network_timeout = timeout_s
    entity.maximum_pdu_size = _MAX_PDU_BYTES
    return entity


def socket_handlers() -> list[EventHandlerType]:
    """Without these, most instances wait 40 ms for a delayed TCP acknowledgement."""
    return [
        (evt.EVT_CONN_OPEN, _prepare),
        (evt.EVT_DATA_SENT, _acknowledge_at_once),
        (evt.EVT_DATA_RECV, _acknowledge_at_once),
    ]


def hang_up(association: Association) -> None:
    """At once, where an abort would wait for a peer that has stalled."""
    if connection := _connection(association):
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


def _connection(association: Association) -> socket.socket | None:
    return association.dul.socket.socket if association.dul.socket else None


def _prepare(event: Event) -> None:
    if connection := _connection(event.assoc):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # pynetdicom would wait for ever on a peer that stops in the middle of a PDU.
        connection.settimeout(event.assoc.network_timeout)
    if transport := event.assoc.dul.socket:
        _limit_pdus(transport)


def _limit_pdus(transport: AssociationSocket) -> None:
    """pynetdicom reads as many bytes as a PDU claims to have, which may be 4 GiB."""
    receive = transport.recv

    def receive_within_limit(nr_bytes: int) -> bytearray:
        if nr_bytes > _TOLERATED_PDU_BYTES:
            raise OSError("the PDU is too large")
        return receive(nr_bytes)

    transport.recv = receive_within_limit  # type: ignore[method-assign]


def _acknowledge_at_once(event: Event) -> None:
    # Only Linux has the option, and it lapses whenever data is sent.
    if hasattr(socket, "TCP_QUICKACK") and (connection := _connection(event.assoc)):
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
