"""What the worker's own port accepts."""

import contextlib
import socket
import struct

import pytest

from coterie import InputError
from coterie.release import VERSION
from coterie.worker import wire
from coterie.worker.serving import MOST_CONNECTIONS


@contextlib.contextmanager
def greeted(server, **changes):
    """A connection to this server's worker, and the reply to its greeting."""
    greeting = {"secret": server.home.secret_file.read_text(), "release": VERSION} | changes
    address = "127.0.0.1", server.home.settings().worker_port
    with socket.create_connection(address, timeout=30) as line, line.makefile("rwb") as stream:
        yield stream, send(stream, wire.frame(greeting))


def send(stream, data):
    stream.write(data)
    stream.flush()
    return wire.read_frame(stream, wire.LARGEST_REQUEST)


@pytest.mark.parametrize("secret", [None, "", "wrong"])
def test_a_request_without_the_secret_is_refused(server, secret):
    with greeted(server, secret=secret) as (stream, reply):
        assert "refused the secret" in reply["message"]
        assert stream.read() == b""


def test_another_release_is_named(server):
    with greeted(server, release="0.0.1") as (_, reply):
        assert f"jar is release 0.0.1, and the worker is {VERSION}" in reply["message"]


def test_a_large_request_is_refused_before_it_is_sent(server):
    with greeted(server) as (stream, _):
        reply = send(stream, struct.pack(">I", wire.LARGEST_REQUEST + 1))
        assert "at most 32.0 MB" in reply["message"]


def test_a_long_list_is_refused(db, town):
    with pytest.raises(InputError, match="at most 1,000,000"):
        db.community.truss(town, range(1_000_001))


@pytest.mark.slow
def test_connections_past_the_limit_are_told_so(server, db):
    with contextlib.ExitStack() as stack:
        replies = [stack.enter_context(greeted(server))[1] for _ in range(MOST_CONNECTIONS + 1)]
    assert "error" not in replies[0] and "its limit" in replies[-1]["message"]
    assert server.answers()
