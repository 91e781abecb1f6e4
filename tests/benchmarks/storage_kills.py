"""Kills the service at 200 random moments, while a client runs samples and makes entries.

Everything that the service has acknowledged or shown must be there after the restart. At every
second kill, one bit of the write-ahead log is flipped as well. That may cost readings. If it
damages the records, they are salvaged, and may lose the queue if `salvage` says so.

This is SIGKILL, and not a power cut: what the kernel has accepted always reaches the disk.
"""

import json
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import count
from os import environ
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.home import Home
from firmware.records.verification import verify
from firmware.service.client import Client, Declined, NoService
from tests.records.damaging import command
from tests.safety.builds import quick, write_instrument
from tests.service.waiting import eventually

FOUND = {"complete_combustion": True, "fuse_j": 60, "nitric_j": 40, "sulfur_pct": 0}
SERIES = 4
# The longer lives are long enough for a whole run.
LIVES_S = ((0.0, 1.5), (0.0, 4.0), (4.0, 14.0))


class Acknowledged:
    """What the client has been told, and the calls that make more of it."""

    def __init__(self, rng):
        self.rng, self.names = rng, count(1)
        self.runs, self.results, self.readings, self.events = set(), {}, {}, {}
        self.bombs, self.certificates, self.queued = set(), {}, set()
        self.recovered, self.from_reading, self.phase = 0, 0, "starting"

    def work(self, client):
        with suppress(NoService):
            while True:
                with suppress(Declined):
                    self.follow(client)
                    self.operate(client, client.status())

    def follow(self, client):
        for op, seen in (("readings", self.readings), ("events", self.events)):
            last = max(next(reversed(seen), 0), self.from_reading * (op == "readings"))
            for each in client.call(op, after=last):
                last += 1
                assert each["seq"] == last, f"a gap in the {op} at {last}"
                seen[last] = each

    def operate(self, client, state):
        self.phase, finished = state.phase, [run for run, _ in self.results]
        if state.fault:
            client.call("ack")
        for run in state.recoverable:
            self.note(client.call("recover", run=run, reason="Killed"))
            self.recovered += 1
        for row in client.call("runs", status="preliminary"):
            self.note(client.call("finish", run=row["run"], findings=FOUND))
        if state.phase == "idle":
            sample = {"mass_g": 1, "expected_j_per_g": 26000, "sample_id": f"S{next(self.names)}"}
            self.runs.add(client.call("start", sample=sample)["number"])
        choice, name = self.rng.randrange(12), f"N{next(self.names)}"
        if choice == 0 and finished:
            run, found = self.rng.choice(finished), {"fuse_j": self.rng.uniform(50, 70)}
            self.note(client.call("finish", run=run, findings=found, reason=name))
        elif choice == 1 and finished:
            made = client.call("certify", run=finished[-1], customer=name[-1])
            self.certificates[made["number"]] = made["digest"]
        elif choice == 2:
            client.call("save_bomb", fields={"serial": "SIM-350", "note": name})
            self.bombs.add(name)
        elif choice == 3 and len(self.queued) < 400:
            client.call("enqueue", samples=[{"mass_g": 1, "fuel": "coal", "sample_id": name}])
            self.queued.add(name)
        time.sleep(0.1)

    def note(self, record):
        for result in record["results"]:
            self.results[result["run"], result["version"]] = result

    def check(self, client, most_runs):
        runs = {row["run"] for row in client.call("runs", limit=5000)}
        assert self.runs <= runs, "a run is lost"
        for run in sorted({run for run, _ in self.results})[-most_runs:]:
            stored = {(run, r["version"]): r for r in client.call("record", run=run)["results"]}
            assert all(stored.get(k) == r for k, r in self.results.items() if k[0] == run), run
        notes = {each["bomb"]["note"] for each in client.call("bomb_history", serial="SIM-350")}
        assert self.bombs <= notes, "an entry of the bomb register is lost"
        assert self.queued <= {each["sample"]["sample_id"] for each in client.call("queue")}
        for number in list(self.certificates)[-3:]:
            (found,) = client.call("certificates", number=number)
            assert found["certificate"]["digest"] == self.certificates[number]
        assert self.missing(client, "events", self.events) == [], "an event is lost"

    def missing(self, client, op, seen):
        latest = list(seen)[-1500:] or [1]
        stored = {each["seq"]: each for each in client.call(op, after=latest[0] - 1)}
        return [seq for seq in latest if stored.get(seq) != seen.get(seq, stored.get(seq))]


def main(kills=200):
    with ProcessPoolExecutor() as pool:
        counts = sum(pool.map(series, [kills // SERIES] * SERIES, range(SERIES)), Counter())
    print(f"{kills} kills, and nothing that the service had acknowledged was lost.")
    for what, number in sorted(counts.items()):
        print(f"{number:8}  {what}")


def series(kills, seed):
    rng, counts = random.Random(seed), Counter()
    known, flipped, salvage = Acknowledged(rng), False, None
    with TemporaryDirectory(prefix="bombcal-") as folder:
        home = Home(Path(folder))
        write_instrument(home.folder, quick())
        for kill in range(kills + 1):
            with start(home, seed * kills + kill) as service, Client(home.socket) as client:
                try:
                    eventually(client.status)
                    known.check(client, 3 if kill < kills else kills)
                    if lost := known.missing(client, "readings", known.readings):
                        assert flipped, f"readings from {lost[0]} are lost"
                        counts["flipped bits that cost readings"] += 1
                        known.readings = {n: r for n, r in known.readings.items() if n < lost[0]}
                    if salvage is not None:  # a reading that the bit itself hit leaves a gap
                        known.from_reading = client.call("readings", after=-1)[0]["seq"]
                    if kill == kills:
                        break
                    client.call("simulate", speed=1000)
                    threading.Timer(rng.uniform(*rng.choice(LIVES_S)), service.kill).start()
                    known.work(client)
                finally:
                    service.kill()
            counts[f"killed in the phase {known.phase}"] += 1
            if flipped := bool(kill % 2) and flip_log(home, rng):
                counts["bits flipped in the log"] += 1
            salvage = salvaged(home, flipped) if kill % 10 == 9 or flipped else None
            if salvage is not None:
                counts["flipped bits that were reported, and salvaged"] += 1
                if "the queue" in salvage:
                    known.queued.clear()
                    counts["flipped bits that cost the queue"] += 1
                print(f"After kill {kill + 1}, salvage reported as lost: {salvage}", flush=True)
        assert verify(home.records(True)).ok
    for name in ("runs", "results", "certificates", "bombs", "queued", "events", "readings"):
        counts[f"acknowledged: {name}"] = len(getattr(known, name))
    return counts + Counter({"runs recovered": known.recovered})


def start(home, seed):
    options = "serve", "--sim", "--speed", "2", "--seed", str(seed)
    return subprocess.Popen(
        [sys.executable, "-m", "firmware", *options],
        env=environ | {"BOMBCAL_HOME": str(home.folder)},
        stderr=subprocess.DEVNULL,
    )


def flip_log(home, rng):
    log = Path(f"{home.records(True)}-wal")
    if not (data := bytearray(log.read_bytes() if log.exists() else b"")):
        return False
    data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
    log.write_bytes(data)
    return True


def salvaged(home, may_be_damaged):
    """What `salvage` lists as lost, or None if the records are whole."""
    if (found := verify(home.records(True))).ok:
        return None
    assert may_be_damaged, found.problems
    return json.loads(command(home.folder, "salvage --json").out)["lost"]


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
