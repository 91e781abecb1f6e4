"""What an idle service writes in three simulated hours, with and without a client that logs.

The kernel counts the bytes that the process hands to it, and the pages that it has to write out.
The simulated hours pass in minutes, so the second count misses pages that the kernel would write
again every 30 s. The file system's own journal is in neither.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.home import Home
from firmware.records.store import Store
from firmware.service.client import Client
from tests.service.waiting import eventually

HOURS = 3


def main():
    for follows in (False, True):
        with TemporaryDirectory(prefix="bombcal-") as folder:
            written, paged, grown = measure(Home(Path(folder)), follows)
        print(
            f"{'With' if follows else 'Without'} `log`: {written / HOURS / 1e3:.0f} kB an hour "
            f"written, {paged / HOURS / 1e3:.0f} kB an hour in pages, "
            f"and {grown / HOURS * 24 * 365 / 1e6:.0f} MB a year of growth"
        )


def measure(home, follows):
    command = [sys.executable, "-m", "firmware"]
    options = {"env": os.environ | {"BOMBCAL_HOME": str(home.folder)}, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([*command, "serve", "--sim", "--speed", "1000"], **options)]
    try:
        with Client(home.socket) as client:
            eventually(lambda: client.status().backup_utc)
            if follows:
                processes.append(
                    subprocess.Popen([*command, "log"], stdout=subprocess.DEVNULL, **options)
                )
            before, end_s = counters(processes[0].pid, home), client.status().time_s + HOURS * 3600
            while client.status().time_s < end_s:
                time.sleep(0.5)
            return [a - b for a, b in zip(counters(processes[0].pid, home), before, strict=True)]
    finally:
        for each in processes:
            each.kill()
            each.wait()


def counters(pid, home):
    found = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    store = Store(home.records(True), read_only=True)
    size = store._db.value("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    store.close()
    return int(found["wchar"]), int(found["write_bytes"]), size


if __name__ == "__main__":
    main()
