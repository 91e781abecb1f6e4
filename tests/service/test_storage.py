"""The service on records that are damaged, full, replaced or of the wrong kind."""

import shutil
import subprocess
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec
import pytest

from firmware.control.faults import Fault
from firmware.control.messages import Reading
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.home import Home
from firmware.records.damage import DiskError
from firmware.records.database import Database
from firmware.records.recent import SLOTS
from firmware.records.store import Store
from firmware.records.verification import verify
from firmware.service.backups import DailyBackups
from firmware.service.client import Client
from firmware.service.operations import answer, station_operations
from firmware.service.recorder import Recorder
from firmware.service.workers import Inline
from firmware.simulation.rig import Rig
from tests.laboratory.lab import CAPACITY, Lab
from tests.records.damaging import alter
from tests.safety.builds import quick, write_instrument
from tests.service.waiting import SAMPLE, eventually

IDLE = Reading(None, 0.0, Phase.IDLE, 21.123456789, 21.23456789, 0.0123456789, 0.0)


@pytest.fixture
def rig(private_home):
    with Rig(quick(), records=private_home / "simulated.db") as rig:
        yield rig


def call(rig, op, **args):
    operations = station_operations(rig.station, lambda: rig.laboratory)
    line = msgspec.json.encode({"op": op, "args": args})
    return msgspec.json.decode(answer(operations, line, rig.station))


def codes(entries):
    return [each.code for each in entries]


def put_in_place(source, records):
    for each in records.parent.glob(f"{records.name}*"):
        each.unlink()
    shutil.copy(source, records)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"noise" * 2000, "damaged or not a database"), (None, "holds measured")],
)
def test_the_service_comes_up_safe_and_says_what_is_wrong(rig, tmp_path, content, cause):
    Lab(wrong := tmp_path / "records.db").store.close()
    if content is not None:
        wrong.write_bytes(content)
    rig.kill()
    put_in_place(wrong, rig.station.records)
    rig.boot()
    rig.advance(3)
    state = rig.status()
    assert state.fault.code is Fault.STATE_LOST
    assert codes(state.blockers) == [Fault.RECORDS_DAMAGED] and cause in state.notices[0]
    assert {pin for pin, high in rig.pins.items() if high} - {"heartbeat"} == {"lid_lock", "beacon"}
    rig.advance(185)  # the last state is not known, so the bomb is taken to have just misfired
    refusal = call(rig, "start", sample=SAMPLE)
    assert refusal["fault"] == "records_damaged" and "Free" not in refusal["error"]
    assert rig.station.records.read_bytes() == wrong.read_bytes()


def test_a_real_process_stays_up_on_damaged_records(service, private_home, bombcal):
    (private_home / "simulated.db").write_bytes(b"")
    service(speed=4)
    assert "simulated.db is empty" in bombcal("status").out and bombcal("abort").status == 0


def test_a_state_that_could_not_be_read_is_never_written_over(rig, monkeypatch):
    def unreadable(*_):
        raise DiskError("The records cannot be opened.")

    rig.start()
    rig.inject("stop", for_s=1)
    rig.advance(2)
    with monkeypatch.context() as patch:
        patch.setattr(Database, "reading", unreadable)
        rig.restart()
    rig.advance(185)
    rig.ack()
    rig.advance(2)
    state = rig.status()
    assert codes(state.blockers) == [Fault.DISK_FAILED] and "restart the" in state.notices[0]
    rig.restart()
    assert rig.status().fault.code is Fault.STOP_PRESSED


def test_an_older_backup_that_is_copied_over_the_records_is_noticed_at_once(rig, bombcal, tmp_path):
    bombcal("export", "backup", "-o", tmp_path / "copy.db")
    rig.start()
    rig.abort()
    rig.advance(2)
    rig.station.recorder._store._db.checkpoint()  # as records that are not temporary do
    subprocess.run(["cp", tmp_path / "copy.db", rig.station.records], check=True)
    rig.advance(2)
    assert Fault.RECORDS_DAMAGED in codes(rig.status().blockers)
    assert "latest entries" in verify(rig.station.records).problems[0]


def test_records_that_are_replaced_under_the_service_never_allow_a_firing(rig, bombcal, tmp_path):
    bombcal("export", "backup", "-o", tmp_path / "copy.db")
    rig.start()
    rig.until_phase("fore")
    put_in_place(tmp_path / "copy.db", rig.station.records)
    rig.until_phase("ready")
    rig.advance(20)
    state = rig.status()
    assert rig.phase is Phase.READY and "removed or replaced" in state.notices[0]
    assert not [edge for edge in rig.edges if edge[1] == "ignition"]


def test_one_damaged_entry_is_a_warning_and_stops_no_other_run(rig):
    rig.start()
    rig.abort()
    rig.advance(2)
    alter(rig.station.records, "UPDATE endings SET body = ''")
    assert "the ending of run 1" in call(rig, "record", run=1)["error"]
    assert Fault.ENTRY_DAMAGED in codes(rig.status().warnings)
    assert rig.start() == 2


def test_a_result_that_is_only_in_memory_is_shown_and_its_loss_is_logged(caplog):
    with Rig(quick()) as rig:
        rig.start(1.0, 25000)
        rig.until_phase("after")
        rig.inject("disk_full")
        rig.until_phase("vent")
        state = rig.status()
        assert not state.last.stored and state.last.gross_j_per_g == pytest.approx(25000, abs=150)
        assert f"{state.last.gross_j_per_g:.0f} J/g. It is only in memory" in state.notices[0]
        assert call(rig, "runs")["warnings"] == list(state.notices)
        assert call(rig, "start", sample=SAMPLE)["fault"] == "disk_full"
    assert f"never stored, and is lost: {state.last.summary}" in caplog.text


def idle_for(recorder, seconds):
    for second in range(seconds):
        recorder.add(IDLE, 1.8e9 + second + 0.123456)


def written_bytes():
    counters = dict(
        line.split(": ") for line in Path("/proc/thread-self/io").read_text().splitlines()
    )
    return int(counters["wchar"])


def test_an_idle_service_writes_and_keeps_little_and_its_log_has_no_gap(tmp_path):
    path, hours = tmp_path / "records.db", 8
    Store(path).close()
    size, before = path.stat().st_size, written_bytes()
    recorder = Recorder(Inline(), lambda: Store(path, durable=False), lambda: 1 << 30)
    idle_for(recorder, hours * 3600)
    recorder.close()
    assert (written_bytes() - before) / hours < 1e6
    assert (path.stat().st_size - size) / hours * 24 * 365 < 20e6
    with closing(Store(path)) as store:
        assert [each.seq for each in store.readings()] == list(range(1, hours * 3600 // 5 + 1))


def test_the_oldest_idle_readings_are_thinned_and_a_page_never_comes_back_short(tmp_path):
    with closing(Store(tmp_path / "records.db", durable=False)) as store:
        for _ in range(2):
            store.add_reading(IDLE, 0.0)
            store.add_recent_readings([(IDLE, 0.0)] * (SLOTS - 1))
        store.add_reading(IDLE, 0.0)
        assert [each.seq for each in store.readings(limit=3)] == [1, SLOTS + 1, SLOTS + 2]
        assert [each.seq for each in store.readings(after=-2)] == [2 * SLOTS, 2 * SLOTS + 1]


def test_idle_readings_that_followed_lost_ones_do_not_come_back(tmp_path):
    with closing(Store(path := tmp_path / "records.db", durable=False)) as store:
        store.add_readings([(IDLE, 1.0), (IDLE, 2.0)])
        store.add_recent_readings([(IDLE, 3.0)] * 5)
        alter(path, "DELETE FROM readings WHERE seq = 2")
        store.add_reading(IDLE, 9.0)
        store.add_reading(IDLE, 10.0)
        assert [each.utc.second for each in store.readings()] == [1, 9, 10]


def test_an_idle_reading_that_a_client_has_seen_survives_a_kill(rig):
    rig.advance(60)
    seen = call(rig, "readings")["result"]
    rig.restart()
    rig.advance(20)
    now = call(rig, "readings")["result"]
    assert len(seen) == 12 and now[:12] == seen
    assert [each["seq"] for each in now] == list(range(1, 17))


def test_the_latest_readings_and_events_of_an_earlier_run(rig):
    for _ in range(2):
        rig.start()
        rig.advance(20)
        rig.abort()
        rig.advance(1)
    for op in ("readings", "events"):
        whole = call(rig, op, run=1)["result"]
        assert call(rig, op, run=1, after=-2)["result"] == whole[-2:] != []


def test_a_deleted_socket_comes_back_and_a_deleted_lock_admits_no_one(
    service, private_home, bombcal
):
    service(speed=4)
    Home(private_home).socket.unlink()
    Home(private_home).lock.unlink()
    eventually(lambda: bombcal("abort").status == 0)
    assert "already running" in bombcal("salvage").err


def test_the_service_makes_a_verified_backup_in_the_chosen_folder(service, private_home, tmp_path):
    settings = msgspec.structs.replace(quick().backup, folder=str(tmp_path))
    write_instrument(private_home, msgspec.structs.replace(quick(), backup=settings))
    service(speed=50)
    with Client() as client:
        digest = eventually(lambda: client.status().backup_digest)
    (made,) = tmp_path.iterdir()
    assert verify(made).digest.startswith(digest) and made.name.startswith("simulated-")


def test_status_warns_of_a_failed_or_an_old_backup_and_of_the_damage_that_it_finds(rig, tmp_path):
    def warned():
        return codes(rig.status().warnings)

    now, folder = rig.status().utc, tmp_path / "stick"
    backups = DailyBackups(rig.station.records, folder, 3, rig.station.health)
    backups.make_if_due(now - timedelta(days=3, hours=2))
    assert warned() == [Fault.BACKUP_OLD] and "mounted" in rig.status().notices[0]
    folder.mkdir()
    backups.make_if_due(now - timedelta(days=3))
    assert warned() == [Fault.BACKUP_OLD] and not rig.status().notices
    backups.make_if_due(now)
    assert warned() == []
    alter(rig.station.records, "UPDATE bombs SET serial = 'X'")
    backups.make_if_due(now + timedelta(hours=23))
    assert warned() == []
    backups.make_if_due(now + timedelta(hours=25))
    assert warned() == [Fault.BACKUP_OLD, Fault.ENTRY_DAMAGED]


def test_a_rehearsal_cannot_amend_a_measured_run(calibrated, service, bombcal, monkeypatch):
    calibrated.burn()
    simulator = service(speed=4)
    simulator.terminate()
    simulator.wait()
    finish = "finish", "--complete", "--fuse-j", 60
    refused = bombcal(*finish)
    assert refused.status == 1 and "MEASURED" in refused.err
    assert len(calibrated.store.results(1)) == 1 and bombcal("runs", "--json").json["runs"]
    monkeypatch.setenv("BOMBCAL_RECORDS", "simulated")
    assert "no runs yet" in bombcal(*finish).err
    monkeypatch.setenv("BOMBCAL_RECORDS", "measured")
    assert bombcal(*finish).status == 0


def test_the_simulator_never_adds_to_measured_records(calibrated):
    with pytest.raises(Refused, match="holds measured records"):
        Rig(records=calibrated.store.path)


def test_the_longest_queue_of_the_longest_entries_reaches_the_service(service):
    service(speed=4)
    text, origin = "𝐀" * 200, ("source", "received", "prepared", "nature", "character", "size")
    sample = SAMPLE | dict.fromkeys(("sample_id", "operator", "customer"), text)
    sample |= {"note": text * 5, "origin": dict.fromkeys(origin, text)}
    with Client() as client:
        with pytest.raises(Refused, match="None is queued"):
            client.enqueue([*[sample] * 30, sample | {"mass_g": 9}])
        assert len(client.enqueue([sample] * 500)) == 500


def test_two_who_add_the_same_bomb_at_once_do_not_both_succeed(lab):
    barrier, added = threading.Barrier(4), []

    def add():
        other = Lab(lab.store.path, heat_capacity_j_per_k=CAPACITY)
        with closing(other.store):
            barrier.wait()
            try:
                other.add_bomb("B2")
            except Refused as error:
                added.append(str(error))

    threads = [threading.Thread(target=add) for _ in range(barrier.parties)]
    for action in (threading.Thread.start, threading.Thread.join):
        for each in threads:
            action(each)
    assert len(lab.store.bomb_entries("B2")) == 1 and len(added) == 3


def test_an_absurd_date_is_refused_and_a_stored_one_can_be_corrected(lab, bombcal):
    dates = "--certified-on", "0001-01-01", "--proof-tested-on", "2026-01-01"
    assert "before 1900" in bombcal("bomb", "add", "B2", "--bomb-ml", 300, *dates).err
    (bomb,) = lab.store.bombs()
    lab.store.add_bomb(msgspec.structs.replace(bomb, certified_on=datetime.min.date()), 0.0)
    assert "overdue" in bombcal("bomb").out
    today = datetime.now(UTC).date()
    assert bombcal("bomb", "update", "B1", "--certified-on", today).status == 0


@pytest.mark.parametrize("what", ["csv", "backup"])
def test_a_folder_is_not_a_file_to_export_to(calibrated, bombcal, what):
    refused = bombcal("export", what, "-o", "/")
    assert refused.status == 2 and "not an ordinary file" in refused.err
