"""What every request must pass. Other users of this machine, and other sites in its browser, do not."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from tornado.web import HTTPError, RequestHandler, stream_request_body

from rbtr_cli.errors import RbtrError
from rbtr_cli.painting.worker import explain
from rbtr_cli.reports.rows import printable

HOST = "127.0.0.1"
LARGEST_BODY = 1_000_000

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Gate:
    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def hosts(self) -> set[str]:
        """A site can point a name of its own at this machine, but its requests then bear that name."""
        ports = [f":{self.port}", *[""] * (self.port == 80)]
        return {name + port for name in (HOST, "localhost") for port in ports}

    def admits(self, token: str) -> bool:
        return secrets.compare_digest(token.encode(errors="replace"), self.token.encode())


@stream_request_body  # So a request is judged by its headers, before its body is read.
class Guarded(RequestHandler):
    """The token is in the query of the page's address, and is the first part of every other path.

    A cookie would also be sent to every other server of this machine, as cookies ignore ports.
    """

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        self.body = bytearray()
        gate: Gate = self.settings["gate"]
        headers, path = self.request.headers, self.request.path
        host = headers.get("Host", "")
        if host.lower() not in gate.hosts or headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise HTTPError(403, "this server answers only its own page")
        token = (
            self.get_query_argument("token", "") if path == "/" else path.removeprefix("/").partition("/")[0]
        )
        if not gate.admits(token):
            raise HTTPError(403, "open the whole address that rbtr paint has printed")
        length = headers.get("Content-Length", "0")
        if length.isdecimal() and (len(length) > 12 or int(length) > LARGEST_BODY):
            raise HTTPError(413, f"a request holds at most {LARGEST_BODY} bytes")

    def data_received(self, chunk: bytes) -> None:
        self.body += chunk

    def compute_etag(self) -> None:
        """Nothing is cached, so hashing a tile would be wasted."""

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details["exc_info"][1]
        if isinstance(error, RbtrError):
            self.set_status(400)
        message = error.log_message or self._reason if isinstance(error, HTTPError) else explain(error)
        self.finish({"error": printable(message)})

    def log_exception(self, *_: object) -> None:
        """The page shows the message."""


class Unknown(Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)
