"""Tokens for servers that want them."""

import base64
import json
import time
from urllib.parse import parse_qs, unquote_plus

import httpx
import pytest
from pydantic import ValidationError

from app.pacs import oauth
from app.pacs.peers import HttpPeer, describe_fault
from testbed.peers import web_server
from testbed.scans import small_series
from tests.app.fhir.server import fhir_peer
from tests.app.findings.studies import plant_study
from tests.app.pacs.outbox import deliver, deliveries, finished_job
from tests.app.pacs.test_fetching import fetched, holding

SECRET = "hunter2 +:&é"


@pytest.fixture
def issuer(monkeypatch):
    """It numbers its tokens, which last an hour, and `is_current` accepts only the newest."""
    monkeypatch.setattr(oauth, "_tokens", {})
    with web_server() as peer:

        def grant(_request):
            token = {"access_token": f"t{len(peer.requests)}", "token_type": "Bearer"}
            return 200, {}, json.dumps(token | {"expires_in": "3600"}).encode()

        peer.answer = grant
        peer.setting = {"token_url": peer.url, "client_id": "lotsim", "client_secret": SECRET}
        peer.is_current = lambda sent: (
            sent.headers["Authorization"] == f"Bearer t{len(peer.requests)}"
        )
        yield peer


def token_seen_by(server, setting, **more):
    with HttpPeer(url=server.url, oauth=setting, **more).client() as client:
        client.post("studies", content=b"scan")
    return server.requests[-1].headers["Authorization"]


def test_a_token_is_shared_and_renewed_before_it_ends(issuer, monkeypatch):
    started_at = time.time()
    with web_server() as server:
        for passed_s, token in [(0, "t1"), (3500, "t1"), (3550, "t2")]:
            monkeypatch.setattr(time, "time", lambda s=passed_s: started_at + s)
            assert token_seen_by(server, issuer.setting) == f"Bearer {token}"


def test_a_rejected_token_is_replaced_once(issuer):
    with web_server() as server:
        server.answer = lambda _request: (401, {}, b"")
        assert token_seen_by(server, issuer.setting) == "Bearer t2"
    assert [each.body for each in server.requests] == [b"scan"] * 2


@pytest.mark.parametrize("method", ["client_secret_basic", "client_secret_post"])
def test_each_server_gets_only_its_own_secrets(issuer, method):
    with web_server() as server:
        setting = issuer.setting | {"method": method, "scope": "dicom/.default"}
        token_seen_by(server, setting, headers={"X-Key": "theirs"})
    [asked] = issuer.requests
    form = {name: value for name, [value] in parse_qs(asked.body.decode()).items()}
    if method == "client_secret_basic":
        pair = base64.b64decode(asked.headers["Authorization"].removeprefix("Basic ")).decode()
        form["client_id"], form["client_secret"] = map(unquote_plus, pair.split(":"))
    expected = {"grant_type": "client_credentials", "scope": "dicom/.default"}
    assert form == expected | {"client_id": "lotsim", "client_secret": SECRET}
    assert "X-Key" not in asked.headers
    assert "hunter2" not in str(server.requests[0].headers)


@pytest.mark.parametrize(
    ("answer", "words", "is_final"),
    [
        ((401, {}, b'{"error": "invalid_client", "error_description": "hunter2"}'), "client", True),
        ((200, {}, b"<html>"), "no token", True),
        ((200, {}, b'{"access_token": "a\\nb"}'), "no token", True),
        ((302, {"Location": "/elsewhere"}, b""), "HTTP 302", True),
        ((503, {}, b""), "HTTP 503", False),
    ],
)
def test_a_token_that_cannot_be_had_is_explained(issuer, answer, words, is_final):
    issuer.answer = lambda _request: answer
    with web_server() as server, pytest.raises(httpx.RequestError) as caught:
        token_seen_by(server, issuer.setting)
    assert words in describe_fault(caught.value)
    assert "hunter2" not in describe_fault(caught.value)
    assert (isinstance(caught.value, oauth.TokenRefusedError), server.requests) == (is_final, [])


def test_two_ways_to_sign_in_are_refused(issuer):
    with pytest.raises(ValidationError, match="neither a username"):
        HttpPeer(url=issuer.url, oauth=issuer.setting, headers={"authorization": "Bearer x"})


def test_a_fetch_carries_the_token_and_fails_at_once_with_wrong_credentials(
    site, issuer, configure
):
    with web_server() as server:
        whole = holding(small_series())
        server.answer = lambda sent: whole(sent) if issuer.is_current(sent) else (401, {}, b"")
        configure(dicomweb_servers={"cloud": {"url": server.url, "oauth": issuer.setting}})
        assert fetched(site)["status"] == "succeeded"
        issuer.requests.append("The token is revoked.")
        issuer.answer = lambda _request: (400, {}, b'{"error": "invalid_client"}')
        assert "answered 'invalid_client'" in fetched(site)["error"]["detail"]


def test_a_delivery_carries_the_token(site, issuer, configure):
    with web_server() as server:
        server.answer = lambda sent: (200 if issuer.is_current(sent) else 401, {}, b"")
        cloud = {"type": "stow-rs", "url": server.url, "oauth": issuer.setting}
        configure(destinations={"cloud": cloud | {"items": ["segmentation"]}})
        job = finished_job(site)
        deliver(site)
    assert deliveries(site, job) == {"segmentation": "delivered"}


def test_a_fhir_transaction_carries_the_token_and_renews_it(site, issuer, configure):
    with fhir_peer() as records:
        records.replies = [(401, {})]
        signed_in = {"oauth": issuer.setting, "uploads": True}
        configure(destinations={"records": records.destination | signed_in})
        job = plant_study(site)
        deliver(site)
    assert records.authorizations == ["Bearer t1", "Bearer t2"]
    assert [each["status"] for each in site.job(job)["deliveries"]] == ["delivered"]
