"""`queue` and `weigh`, with no service running."""

import os

from pytest import approx

from tests.hal.test_balance import Balance


def test_the_queue_is_filled_listed_and_emptied(lab, command, tmp_path):
    lab.abort()
    (tmp_path / "day.csv").write_text("Sample;Mass\nB;0,9\nC;1,1\n")
    command("queue add --sample-id A --mass-g 1 --fuel coal --moisture-pct 2")
    refused = command(f"queue import {tmp_path}/day.csv --fuel coal")
    assert refused.status == 1 and "Sample C" in refused.err
    command(f"queue import {tmp_path}/day.csv --fuel biomass")
    command("queue remove 2")
    first, second = (entry["sample"] for entry in command("queue --json").json["queue"])
    assert first["findings"] == {"moisture_pct": 2}
    assert second == {"sample_id": "C", "mass_g": 1.1, "fuel": "biomass"}
    assert command("queue suggest --fuel oil --json").json["most_g"] == approx(35000 / 46000)


def test_the_balance_gives_the_mass_or_its_reason(lab, command):
    balance = Balance()
    try:
        lab.set_up({"balance": {"port": balance.port, "family": "mt-sics"}})
        lab.abort()
        for line, status, words in (
            ("weigh --json", "S", '{"mass_g":1.0023}'),
            ("queue add --weigh --fuel coal", "S", "1.0023"),
            ("weigh", "D", "unstable"),
        ):
            balance.answer(f"S {status}     1.0023 g\r\n".encode())
            answer = command(line)
            balance.thread.join()
            assert words in (answer.out or answer.err) and answer.status == (status == "D")
    finally:
        os.close(balance.far)
        os.close(balance.near)


def test_a_common_name_of_a_fuel_is_stored_as_its_kind(lab, command, tmp_path):
    lab.abort()
    (tmp_path / "day.csv").write_text("Mass,Fuel\n1,\n0.5,Diesel\n")
    command("queue add --mass-g 0,8312 --fuel wood")
    queue = command(f"queue import {tmp_path}/day.csv --fuel Straw --json").json["queue"]
    assert [entry["sample"]["fuel"] for entry in queue] == ["biomass", "biomass", "oil"]
    assert queue[0]["sample"]["mass_g"] == 0.8312
    assert command("queue suggest --fuel wood").out == command("queue suggest --fuel biomass").out
