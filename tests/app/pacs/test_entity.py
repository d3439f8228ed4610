"""A peer that rejects an association and hangs up before pynetdicom has looked at its answer."""

import socket
from contextlib import contextmanager
from threading import Event, Thread

import pytest
from pynetdicom import evt
from pynetdicom.acse import ACSE
from pynetdicom.sop_class import Verification

from app.destinations.cstore import CStoreArchive
from app.destinations.errors import DeclinedError
from app.pacs.entity import PeerAnswer, application_entity
from testbed.processes import free_port

FOR_GOOD, FOR_NOW = 1, 2


@pytest.fixture
def slow_requestor(monkeypatch):
    send_request = ACSE.send_request

    def send_and_wait(acse):
        closed = Event()
        acse.assoc.bind(evt.EVT_CONN_CLOSE, lambda _: closed.set())
        send_request(acse)
        assert closed.wait(30)

    monkeypatch.setattr(ACSE, "send_request", send_and_wait)


@contextmanager
def rejecting_peer(result):
    def reject():
        with server.accept()[0] as connection:
            connection.recv(2**16)
            connection.sendall(bytes([3, 0, 0, 0, 0, 4, 0, result, 1, 1]))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        (thread := Thread(target=reject)).start()
        yield server.getsockname()[1]
        thread.join()


def answer_at(port):
    entity, answer = application_entity("LOTSIM", 30), PeerAnswer()
    entity.add_requested_context(Verification)
    assert not entity.associate("127.0.0.1", port, evt_handlers=answer.handlers()).is_established
    return answer


@pytest.mark.parametrize("result", [FOR_GOOD, FOR_NOW])
def test_a_quick_rejection_is_seen(slow_requestor, result):
    with rejecting_peer(result) as port:
        answer = answer_at(port)
    assert (answer.is_connected, answer.is_rejected) == (True, True)
    assert answer.is_busy == (result == FOR_NOW)


def test_a_closed_port_is_no_rejection():
    answer = answer_at(free_port())
    assert (answer.is_connected, answer.is_rejected) == (False, False)


def test_an_archive_that_rejects_quickly_is_not_called_silent(slow_requestor):
    with rejecting_peer(FOR_GOOD) as port:
        archive = CStoreArchive(type="c-store", host="127.0.0.1", port=port, ae_title="ARCHIVE")
        with pytest.raises(DeclinedError, match="rejected the association"):
            archive.probe()
