"""Serve the bridge's connections, each on a thread of its own."""

import contextlib
import hmac
import logging
import selectors
import socketserver
import sys
import threading
import time
from typing import Any, BinaryIO, cast

from coterie.engine.calls.call import AskAgainError, Caller
from coterie.engine.dispatch import run_operation
from coterie.errors import CoterieError, ServerError, public_name
from coterie.release import VERSION
from coterie.worker import wire
from coterie.worker.databases import Databases

MOST_CONNECTIONS = 128

_GREETING_SECONDS = 5
_WATCH_SECONDS = 0.1
_log = logging.getLogger(__name__)


class WorkerServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # there, it would let two workers share a port
    daemon_threads = True
    request_queue_size = MOST_CONNECTIONS

    def __init__(self, address: tuple[str, int], secret: str, databases: Databases) -> None:
        self.secret, self.databases = secret, databases
        self.answering: set[_Connection] = set()
        self.places = threading.BoundedSemaphore(MOST_CONNECTIONS)
        super().__init__(address, _Connection)

    def service_actions(self) -> None:
        self.databases.check_is_only_worker()
        for connection in list(self.answering):
            connection.keep_in_touch()

    def serve(self) -> None:
        self.serve_forever(poll_interval=_WATCH_SECONDS)


class _Connection(socketserver.StreamRequestHandler):
    server: WorkerServer
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self._sending = threading.Lock()
        self._is_gone = False
        self._last_sent = time.monotonic()
        admitted = self.server.places.acquire(blocking=False)
        try:
            with contextlib.suppress(EOFError, OSError):
                try:
                    self._converse(admitted)
                except CoterieError as error:
                    self.connection.sendall(wire.frame(_failure(error)))
        finally:
            if admitted:
                self.server.places.release()

    def keep_in_touch(self) -> None:
        """During a call: notice a bridge that hung up, and tell one that waits that we live."""
        if not self._sending.acquire(blocking=False):
            return
        try:
            if self in self.server.answering:
                with selectors.DefaultSelector() as selector:
                    selector.register(self.connection, selectors.EVENT_READ | selectors.EVENT_WRITE)
                    ready = sum(events for _, events in selector.select(0))
                self._is_gone = bool(ready & selectors.EVENT_READ)
                # Only with room to write, since this thread must not block.
                if ready == selectors.EVENT_WRITE and time.monotonic() - self._last_sent > 1:
                    self._last_sent = time.monotonic()
                    self.connection.sendall(wire.HEARTBEAT)
        except OSError:
            self._is_gone = True
        finally:
            self._sending.release()

    def _converse(self, admitted: bool) -> None:
        stream = cast(BinaryIO, self.rfile)
        self.connection.settimeout(_GREETING_SECONDS)
        self._check_greeting(wire.read_frame(stream, wire.LARGEST_GREETING))
        if not admitted:
            raise ServerError(
                f"The worker has {MOST_CONNECTIONS} calls under way, which is its limit. "
                "Call again when some have ended."
            )
        self.connection.settimeout(None)
        self.connection.sendall(wire.frame({"release": VERSION}))
        while True:
            request = wire.read_frame(stream, wire.LARGEST_REQUEST)
            self._last_sent = time.monotonic()
            self.server.answering.add(self)
            reply = self._answer(request)
            with self._sending:
                self.server.answering.discard(self)
                self.connection.sendall(reply)

    def _check_greeting(self, greeting: dict[str, Any]) -> None:
        offered = str(greeting.get("secret")).encode(errors="replace")
        if not hmac.compare_digest(offered, self.server.secret.encode()):
            raise ServerError(
                "The worker refused the secret. Start it with the --secret-file that "
                "server.coterie.secret_file names in neo4j.conf."
            )
        if greeting.get("release") != VERSION:
            raise ServerError(
                f"The plugin's jar is release {greeting.get('release')}, and the worker is "
                f"{VERSION}. Run `coterie plugin install` from the worker's release, and restart "
                "Neo4j; for the local server, run `coterie down` and `coterie up`."
            )

    def _answer(self, request: dict[str, Any]) -> bytes:
        try:
            if self.server.databases.is_own_probe(request):
                return wire.frame({"rows": []})
            caller = Caller(**wire.caller_fields(request), is_gone=lambda: self._is_gone)
            services = self.server.databases.open(request["database"])
            reply: dict[str, Any] = {}
            with contextlib.suppress(AskAgainError):
                arguments = wire.decode(request["arguments"])
                rows = run_operation(services, request["operation"], arguments, caller)
                reply["rows"] = [wire.encode_row(row) for row in rows]
            if caller.right_identity not in (None, caller.identity):
                reply["identity"] = caller.right_identity
            return wire.frame(reply)
        except CoterieError as error:
            return wire.frame(_failure(error))
        except Exception as error:
            _log.exception("%s failed", request.get("operation"))
            fault = f"The worker hit a fault of its own ({error!r:.200}). Its log has the details."
            return wire.frame(_failure(CoterieError(fault)))


def _failure(error: CoterieError) -> dict[str, Any]:
    return {"error": public_name(error), "message": str(error)}
