"""Clients that misbehave get an error or are dropped, and the run goes on."""

import json
import socket
import stat
import threading
from contextlib import ExitStack, suppress

import psutil
import pytest

from firmware.errors import BadInput
from firmware.service.address import short_address
from firmware.service.client import Client
from firmware.service.server import MOST_CLIENTS
from tests.service.waiting import SAMPLE

MALFORMED = [
    b"",
    b"status",
    b"\xff\xfe\x00",
    b"[]",
    b"[" * 100_000,
    b'{"op": 5}',
    b'{"op": "fire"}',
    b'{"op": "\\ud800"}',
    b'{"op": "abort", "args": {"now": true}}',
    b'{"op": "abort", "extra": 1}',
    b'{"op": "readings", "args": {"after": 1e400}}',
    b'{"op": "readings", "args": {"run": 99999999999999999999999}}',
    b'{"op": "start", "args": {"sample": {"mass_g": -1}}}',
]


@pytest.fixture
def running(service):
    """The service with a run in progress, which must still be in progress at the end."""
    process = service(speed=2)
    with Client() as client:
        client.call("start", sample=SAMPLE)
        yield psutil.Process(process.pid)
        before = client.status()
        assert (before.run, before.fault) == (1, None)
        assert client.call("abort")["run"] is None


@pytest.fixture
def connect(private_home):
    def connect():
        connection = socket.socket(socket.AF_UNIX)
        with short_address(private_home / "bombcal.sock") as address:
            connection.connect(address)
        return connection

    return connect


def test_a_malformed_or_oversized_message_gets_an_error(running, connect, private_home):
    assert stat.S_IMODE((private_home / "bombcal.sock").stat().st_mode) == 0o660
    assert running.net_connections("inet") == []
    with connect() as connection, connection.makefile("rb") as answers:
        for message in MALFORMED:
            connection.sendall(message + b"\n")
            answer = json.loads(answers.readline())
            assert (answer["ok"], answer["status"]) == (False, 2), message
    with Client() as client:
        with pytest.raises(BadInput, match="over 256 kB"):
            client.call("runs", search="x" * 5_000_000)
        assert client.status().run == 1


def test_clients_that_stall_or_hang_up_never_keep_others_out(running, connect):
    with ExitStack() as stalled:
        for _ in range(2 * MOST_CLIENTS):
            stalled.enter_context(connect()).sendall(b'{"op": "abo')
            with connect() as hasty:
                hasty.sendall(b'{"op": "readings"}\n{"op": "abort"')
        stalled.enter_context(connect()).sendall(b'{"op": "instrument"}\n' * 2000)  # never read
        with Client() as client:
            assert client.call("runs")[0]["run"] == 1


def test_a_flood_is_rate_limited_and_its_threads_are_bounded(running, connect):
    def flood():
        while not enough.is_set():
            with suppress(OSError), connect() as connection:
                connection.sendall(b'{"op": "record"}\n' * 200)
                while connection.recv(1 << 16) and not enough.is_set():
                    pass

    enough = threading.Event()
    threads = [threading.Thread(target=flood) for _ in range(MOST_CLIENTS - 4)]
    for thread in threads:
        thread.start()
    try:
        with Client() as client:
            assert {client.status().run for _ in range(60)} == {1}
        assert running.num_threads() < MOST_CLIENTS + 10
    finally:
        enough.set()
        for thread in threads:
            thread.join()
