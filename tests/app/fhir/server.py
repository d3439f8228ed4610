"""A FHIR server on loopback that does only what our transactions need, and validates them."""

import json
import re
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl

from fhir.resources.R4B.bundle import Bundle


class FhirPeer:
    """`bundles` is what came, and `resources` what it holds now. `replies`, as (status, body),
    are given first, each after the transaction was carried out."""

    def __init__(self):
        self.bundles, self.resources, self.replies = [], [], []
        self.authorizations = []
        peer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                is_known = self.path.startswith("/fhir/metadata")
                self.reply(200 if is_known else 404, {"resourceType": "CapabilityStatement"})

            def do_POST(self):
                assert (self.path, self.headers.get_content_type()) == (
                    "/fhir",
                    "application/fhir+json",
                )
                peer.authorizations.append(self.headers["Authorization"])
                reply = peer.transact(self.rfile.read(int(self.headers["Content-Length"])))
                self.reply(*(peer.replies.pop(0) if peer.replies else reply))

            def reply(self, status, body):
                content = json.dumps(body).encode()
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

            def log_message(self, *_arguments):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.destination = {
            "type": "fhir",
            "url": f"http://127.0.0.1:{self.server.server_port}/fhir",
        }

    def held(self, kind):
        return [resource for resource in self.resources if resource["resourceType"] == kind]

    def values(self):
        """The value of each observation by its code; None if it has none."""
        return {
            each["code"]["coding"][0]["code"]: each.get("valueQuantity", {}).get(
                "value", each.get("valueInteger")
            )
            for each in self.held("Observation")
        }

    def search(self, kind, query):
        wanted = dict(parse_qsl(query))
        token = re.fullmatch(r"([^|]*)\|((?:\\.|[^\\|,$])*)", wanted["identifier"])
        identifier = token[1], re.sub(r"\\(.)", r"\1", token[2])
        return [
            resource
            for resource in self.held(kind)
            if identifier
            in [(each.get("system"), each["value"]) for each in resource["identifier"]]
            and wanted.get("birthdate") in (None, resource.get("birthDate"))
        ]

    def transact(self, content):
        assert Bundle.model_validate_json(content).type == "transaction"
        self.bundles.append(bundle := json.loads(content))
        subject = bundle["entry"][0]["resource"]["subject"]["reference"]
        if "?" in subject and len(self.search(*subject.split("?"))) != 1:
            issue = {"severity": "error", "code": "not-found", "diagnostics": subject}
            return 404, {"resourceType": "OperationOutcome", "issue": [issue]}
        entries = [{"response": {"status": self._store(entry)}} for entry in bundle["entry"]]
        return 200, {"resourceType": "Bundle", "type": "transaction-response", "entry": entries}

    def _store(self, entry):
        request = entry["request"]
        kind, _, query = request["url"].partition("?")
        found = self.search(kind, query or request["ifNoneExist"])
        if not found:
            self.resources.append(entry["resource"])
        elif request["method"] == "PUT":
            self.resources[self.resources.index(found[0])] = entry["resource"]
        return "200 OK" if found else "201 Created"


@contextmanager
def fhir_peer():
    """Its `destination` goes into LOTSIM_DESTINATIONS."""
    peer = FhirPeer()
    thread = Thread(target=peer.server.serve_forever, args=(0.02,), daemon=True)
    thread.start()
    try:
        yield peer
    finally:
        peer.server.shutdown()
        peer.server.server_close()
