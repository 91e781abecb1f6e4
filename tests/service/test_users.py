"""The service stores each entry under the Unix user of the client that asked for it."""

import os
import socket

import pytest

from firmware.instrument.writer import example
from firmware.records.user import user_name
from firmware.service import server
from firmware.service.client import Client
from firmware.service.server import serving
from tests.service.waiting import SAMPLE

STRANGER = 54321


def test_the_kernel_names_the_user_of_a_connection():
    ours, theirs = socket.socketpair(socket.AF_UNIX)
    with ours, theirs:
        assert server._peer_uid(ours) == os.getuid()


def test_a_clients_entries_and_commands_carry_its_user_and_not_the_services(
    bombcal_rig, private_home, monkeypatch
):
    monkeypatch.setattr(server, "_peer_uid", lambda _: STRANGER)
    rig = bombcal_rig()
    rig.advance(30)
    # The rig's recorder works on the caller's thread, so here its entries are written afterwards.
    writes = []
    monkeypatch.setattr(rig.station.recorder, "write", writes.append)
    with serving(rig.station, private_home / "bombcal.sock", {}), Client() as client:
        assert client.call("start", sample=SAMPLE)["user"] == f"uid {STRANGER}" != user_name()
        client.call("abort")
    writes[-1](rig.laboratory.store)
    assert rig.record().events[-1].text == f"User uid {STRANGER} gave the command abort."


@pytest.mark.parametrize("start", [("--next",), ("--mass-g", 0.8, "--fuel", "coal")])
def test_a_run_needs_a_name_if_the_laboratory_says_so(private_home, service, bombcal, start):

    text = example("isoperibol").replace("# require_operator", "require_operator")
    (private_home / "instrument.toml").write_text(text)
    service(speed=2)
    assert "Give your name" in bombcal("run", "--mass-g", 0.8, "--fuel", "coal", "--detach").err
    assert (
        bombcal("queue", "add", "--mass-g", 0.8, "--fuel", "coal", "--operator", "AB").status == 0
    )
    assert bombcal("run", *start, "--operator", "CD", "--detach").status == 0
    assert bombcal("abort").status == 0
    found = bombcal("report", "--json").json
    assert (found["operator"], found["user"]) == ("CD", user_name())
