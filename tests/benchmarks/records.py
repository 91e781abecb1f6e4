"""How long the commands take with 10,000 runs stored, each with all its readings and events.

Two simulated runs are copied repeatedly into a file of format 2, which is then converted. Each
time is for the whole process, including start-up.
"""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from firmware.home import Home
from firmware.records.database import Database
from firmware.service.client import Client, NoService
from firmware.simulation.reference import reference_instrument
from firmware.simulation.rig import Rig
from tests.safety.builds import write_instrument

RUNS, REPEATS, TARGET_S = 10_000, 3, 1.0
TIMED = (
    "runs",
    "runs --search S-2500",
    "runs --status rejected",
    "runs --limit 5000 --json",
    "report 5000",
    "report 5000 -o r.html",
)
# The first 1,000 runs share one name and one day. The others are in pairs.
ONCE = (
    "export csv --to-run 1000 -o a.csv",
    "export csv --from-run 1001 --to-run 2000 -o a.csv",
    "export csv -o a.csv",
    "verify",
    "export backup -o a.db",
)
COPIES = {
    "runs": "n, started_utc_s - (10001 - max(n, 1000)) * 1800, kind, "
    "iif(n > 1000, 'S-' || ((n + 1) / 2), 'S'), mass_g, standard, bomb, setup, simulated, "
    "json_set(body, '$.number', n)",
    "endings": "n, outcome, fault, body",
    "results": "n, version, status, theta_k, heat_capacity_j_per_k, gross_j_per_g, "
    "gross_u_j_per_g, calibration, conforms, NULL, NULL, json_set(body, '$.run', n)",
    "events": "NULL, utc_s, n, time_s, code, text",
    "readings": "NULL, utc_s, n, time_s, phase, bucket_c, jacket_c, pressure_mpa, heater_duty",
}


def main():
    with TemporaryDirectory(prefix="bombcal-") as folder:
        home = Home(Path(folder))
        # An installed package has compiled modules, so these commands get them too.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ |= {"BOMBCAL_HOME": folder, "PYTHONPYCACHEPREFIX": f"{folder}/compiled"}
        fill(home.records(True))
        once = {"conversion from format 2": seconds("runs", folder, 1)}
        print(f"{RUNS} runs, {home.records(True).stat().st_size / 1e6:.0f} MB")
        alone = [seconds(line, folder) for line in TIMED]
        write_instrument(home.folder, reference_instrument(sections={"backup": {"keep": 0}}))
        began = time.perf_counter()
        service = subprocess.Popen([sys.executable, "-m", "firmware", "serve", "--sim"])
        try:
            wait_for(service)
            once["start of the service"] = time.perf_counter() - began
            served = [seconds(line, folder) for line in TIMED]
        finally:
            service.terminate()
            service.wait()
        print(f"{f'Median of {REPEATS}, s':28}no service  service")
        for line, first, second in zip(TIMED, alone, served, strict=True):
            print(f"{line:28}{first:10.2f}{second:9.2f}")
        once |= {line: seconds(line, folder, 1) for line in ONCE}
        for line, taken_s in once.items():
            print(f"{line:48}{taken_s:7.2f}")
    if max(*alone, *served) > TARGET_S:
        sys.exit(f"Over the target of {TARGET_S:g} s.")


def fill(path):
    source = path.with_name("source.db")
    with Rig(reference_instrument(heat_capacity_j_per_k=10131), records=source) as rig:
        for _ in range(2):
            rig.run(1.0, 25000, sample_id="S-1", findings={"moisture_pct": 2, "hydrogen_pct": 4})
    with closing(Database.scratch(path)) as db:
        db.migrate(2)
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("ATTACH ? AS source", (str(source),))
        db.executescript("PRAGMA main.journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
        db.execute("INSERT INTO bombs SELECT * FROM source.bombs")
        for table, columns in COPIES.items():
            second = f"source.{table} WHERE {'number' if table == 'runs' else 'run'} = 2"
            db.execute(f"CREATE TEMP TABLE one_{table} AS SELECT * FROM {second}")
            db.execute(
                f"WITH RECURSIVE counted(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted "
                f"WHERE n < {RUNS}) INSERT INTO {table} SELECT {columns} "
                f"FROM counted CROSS JOIN one_{table}"
            )
        db.execute("COMMIT")


def wait_for(service):
    while service.poll() is None:
        try:
            with Client() as client:
                return client.status()
        except NoService:
            time.sleep(0.1)
    sys.exit("The service did not start.")


def seconds(line, folder, repeats=REPEATS):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        command = [sys.executable, "-m", "firmware", *line.split()]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return median(times)


if __name__ == "__main__":
    main()
