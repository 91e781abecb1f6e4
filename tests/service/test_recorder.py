import threading
import time
from contextlib import closing

import pytest

from firmware.control.inputs import Disk
from firmware.control.messages import LogEvent, SavedSafetyState
from firmware.records.damage import DiskError
from firmware.records.entries import Ending, Outcome
from firmware.records.store import Store
from firmware.service.recorder import Recorder
from firmware.service.workers import Inline, Threaded
from tests.service.waiting import eventually

INTENT = SavedSafetyState(180.0, None, 1)


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "records.db", durable=False)) as store:
        yield store


def note(code):
    return LogEvent(None, 0.0, code, "")


def codes(store):
    return [event.code for event in store.events()]


@pytest.mark.parametrize(
    "bad",
    [
        lambda store: store.add_ending(99, Ending(outcome=Outcome.ABORTED)),
        lambda store: store.add_result(None),
    ],
)
def test_an_entry_that_can_never_be_stored_delays_no_other(store, caplog, bad):
    free = [0]
    recorder = Recorder(Inline(), lambda: store, lambda: free[0])
    recorder.add(note("before"), 0.0)
    recorder.write(bad)
    recorder.add(INTENT, 0.0)
    free[0] = 1 << 30
    recorder.add(note("after"), 0.0)
    assert (codes(store), store.safety_state()) == (["before", "after"], INTENT)
    assert (recorder.disk, recorder.intent_run) == (Disk.OK, 1)
    assert caplog.text.count("is lost") == 1


def test_what_a_failing_disk_refuses_waits_and_is_written_once_and_in_order(store):
    def write(store):
        if failing:
            raise DiskError("A write failed.")

    failing, recorder = True, Recorder(Inline(), lambda: Store(store.path), lambda: 1 << 30)
    recorder.write(write)
    recorder.add(note("first"), 0.0)
    recorder.add(INTENT, 0.0)
    assert (codes(store), recorder.disk, recorder.intent_run) == ([], Disk.FAILED, None)
    failing = False
    recorder.add(note("second"), 0.0)
    assert (codes(store), recorder.disk, recorder.intent_run) == (
        ["first", "second"],
        Disk.OK,
        1,
    )


@pytest.mark.parametrize(("free", "disk"), [(50 << 20, Disk.OK), ((50 << 20) - 1, Disk.FULL)])
def test_a_nearly_full_disk_is_still_written_but_counts_as_full(store, free, disk):
    recorder = Recorder(Inline(), lambda: store, lambda: free)
    recorder.add(note("kept"), 0.0)
    assert (codes(store), recorder.disk) == (["kept"], disk)


def test_a_stalled_write_never_delays_the_caller_and_the_intent_waits_for_it(store, monkeypatch):
    stalled, released = threading.Event(), threading.Event()
    recorder = Recorder(Threaded(), lambda: Store(store.path, durable=False), lambda: 1 << 30)
    recorder.write(lambda store: (stalled.set(), released.wait()))
    stalled.wait()
    recorder.add(INTENT, 0.0)
    with monkeypatch.context() as patch:
        later_s = time.monotonic() + 2
        patch.setattr(time, "monotonic", lambda: later_s)
        assert (recorder.disk, recorder.intent_run) == (Disk.SLOW, None)
    released.set()
    assert eventually(lambda: recorder.intent_run) == 1
    recorder.close()
    assert store.safety_state() == INTENT
