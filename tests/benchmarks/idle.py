"""What an idle service writes, with and without a client that logs, and how its records grow.

The writes are the pages that the kernel counts for the process, in real time. The file system's
own journal is not among them. The growth is that of one week of readings, in virtual time.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.home import Home
from firmware.records.store import Store
from firmware.service.client import Client
from firmware.service.recorder import Recorder
from firmware.service.workers import Inline
from tests.service.test_storage import idle_for
from tests.service.waiting import eventually

REAL_S, DAYS = 600, 7


def main():
    with ThreadPoolExecutor() as pool:
        for name, rate in zip(("Without", "With"), pool.map(written, (False, True)), strict=True):
            print(f"{name} `log`: {rate / 1e3:.0f} kB an hour")
    print(f"Growth: {growth() / 1e6:.0f} MB a year")


def written(follows):
    def start(*arguments):
        command, quiet = [sys.executable, "-m", "firmware", *arguments], subprocess.DEVNULL
        env = os.environ | {"BOMBCAL_HOME": folder}
        processes.append(subprocess.Popen(command, env=env, stdout=quiet, stderr=quiet))

    def count():
        lines = Path(f"/proc/{processes[0].pid}/io").read_text().splitlines()
        return int(dict(line.split(": ") for line in lines)["write_bytes"])

    processes = []
    with TemporaryDirectory(prefix="bombcal-") as folder:
        try:
            start("serve", "--sim")
            with Client(Home(Path(folder)).socket) as client:
                eventually(lambda: client.status().backup_utc)
            if follows:
                start("log")
            before = count()
            time.sleep(REAL_S)
            return (count() - before) * 3600 / REAL_S
        finally:
            for each in processes:
                each.kill()
                each.wait()


def growth():
    with TemporaryDirectory(prefix="bombcal-") as folder:
        Store(path := Path(folder) / "records.db").close()
        before = path.stat().st_size
        recorder = Recorder(Inline(), lambda: Store(path, durable=False), lambda: 1 << 30)
        idle_for(recorder, DAYS * 86400)
        recorder.close()
        return (path.stat().st_size - before) * 365 / DAYS


if __name__ == "__main__":
    main()
