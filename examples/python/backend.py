"""A whole backend for gpmbridge: WEBHOOK_SECRET=whsec_… python3 examples/python/backend.py"""

import base64
import contextlib
import hmac
import json
import os
import sys
import threading
import time
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

MAX_BODY_BYTES = 32 << 20
MAX_AGE_SECONDS = 5 * 60
KEY = base64.b64decode(os.environ.get("WEBHOOK_SECRET", "").removeprefix("whsec_"))

Answer = tuple[int, dict[str, Any]]


@dataclass
class Tenant:
    version: int = 0
    enabled: bool = False
    plan: dict[str, Any] = field(default_factory=dict)


# These stand in for your database.
tenants: dict[str, Tenant] = {}
transaction = threading.Lock()


def provision(event: dict[str, Any]) -> Answer:
    """Bring a tenant to the event's target. To refuse an order, return 422, {"reason": …}."""
    kind, version, target = event["type"], event["data"]["version"], event["data"]["subscription"]
    with transaction:
        tenant = tenants.setdefault(target["id"], Tenant())
        # A repeated or a late event changes nothing, and gets the same answer.
        if version > tenant.version:
            tenant.version, tenant.plan = version, target
            if kind != "subscription.modify":  # A change leaves a suspended tenant suspended.
                tenant.enabled = kind in ("subscription.activate", "subscription.resume")
            print(f"{kind} {target['id']}: {len(target['outlets'])} outlets, enabled: {tenant.enabled}", flush=True)
    return 200, {"attributes": {"account": f"python-{target['id']}"}}


def is_signed(headers: Message, body: bytes) -> bool:
    """The Standard Webhooks scheme. While secrets rotate there are several signatures, and one match is enough."""
    timestamp = headers.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(time.time() - float(timestamp)) > MAX_AGE_SECONDS:
        return False
    signed = f"{headers.get('webhook-id')}.{timestamp}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(KEY, signed, "sha256"))
    return any(hmac.compare_digest(s.encode(), expected) for s in headers.get("webhook-signature", "").split())


class Webhook(BaseHTTPRequestHandler):
    def answer(self) -> Answer:
        length = self.headers.get("Content-Length", "")
        if self.path != "/gpm/events":
            return 404, {"reason": "Events come to POST /gpm/events."}
        if not length.isdecimal() or int(length) > MAX_BODY_BYTES:
            return 413, {"reason": "The length is missing or too great."}
        body = self.rfile.read(int(length))
        if not is_signed(self.headers, body):
            return 401, {"reason": "The signature is wrong or too old."}
        return provision(json.loads(body))

    def do_POST(self) -> None:
        status, reply = self.answer()  # An exception drops the connection, and gpmbridge tries again.
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())


if __name__ == "__main__":
    if not KEY:
        sys.exit("Set WEBHOOK_SECRET to one of backend.secrets: whsec_ and a base64 key.")
    port = int(os.environ.get("PORT", "3000"))
    with ThreadingHTTPServer(("127.0.0.1", port), Webhook) as server, contextlib.suppress(KeyboardInterrupt):
        print(f"Listening on http://127.0.0.1:{port}/gpm/events", flush=True)
        server.serve_forever()
