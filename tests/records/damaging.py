"""Damages a copy of some records at random, and checks what every command then does."""

import io
import json
import os
import random
import re
import shutil
import sqlite3
from contextlib import closing, redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

from firmware.cli.main import main

PAGE = 4096
SAYS_SO = re.compile("damaged|altered|from a newer")
VALUES = ("sample_id", "mass_g", "status", "theta_k", "gross_j_per_g", "excluded", "history")


def command(home, line):
    """An exception that escapes here would be a traceback."""
    out, err = io.StringIO(), io.StringIO()
    with patch.dict(os.environ, BOMBCAL_HOME=str(home)), redirect_stdout(out), redirect_stderr(err):
        try:
            main(line.format(home=home).split())
        except SystemExit as exit:
            status = exit.code or 0
    assert "internal error" not in err.getvalue() and "Free" not in err.getvalue(), line
    text = out.getvalue().replace(str(home), "")
    return SimpleNamespace(status=status, out=text, err=err.getvalue().replace(str(home), ""))


def alter(path, sql):
    """Change the records as someone would who takes the guards away and then puts them back."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        guards = db.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        drops = [f"DROP TRIGGER {name}" for name, _ in guards]
        db.executescript(";".join(["BEGIN", *drops, sql, *(sql for _, sql in guards), "COMMIT"]))


def damage(path, rng):
    """A flipped bit anywhere, or in a page's header; a page of zeros or noise; a cut-off end."""
    data = bytearray(path.read_bytes())
    start = rng.randrange(len(data) // PAGE) * PAGE
    kind = rng.choices(["bit", "header bit", "zeros", "noise", "cut"], [8, 4, 3, 3, 1])[0]
    if "bit" in kind:
        start += rng.randrange(PAGE if kind == "bit" else 24)
        data[start] ^= 1 << rng.randrange(8)
    elif kind == "cut":
        del data[start:]
    else:
        data[start : start + PAGE] = bytes(PAGE) if kind == "zeros" else rng.randbytes(PAGE)
    path.write_bytes(data)
    return f"{kind} at byte {start}"


class Trials:
    def __init__(self, records, lines):
        self.records, self.lines = records, lines
        self.before = {line: command(records.parent, line) for line in lines}
        assert not [line for line, answer in self.before.items() if answer.status]
        self.runs = _runs(records.parent)

    def run(self, seed, home, also=lambda records: None):
        """Returns "harmless", "salvaged whole", "salvaged in part" or "beyond salvage"."""
        records = home / self.records.name
        shutil.copy(self.records, records)
        what = f"Seed {seed}, {damage(records, random.Random(seed))}"
        verified, damaged = command(home, "verify"), records.read_bytes()
        is_whole = verified.status == 0
        for line, before in self.before.items():
            now = command(home, line)
            if (now.out, now.status) != (before.out, 0):
                assert SAYS_SO.search(now.err), f"{what}: `{line}` changed silently. {now.err}"
                assert not is_whole, f"{what}: `verify` found nothing, but `{line}` did."
        backup = command(home, "export backup -o {home}/copy.db")
        if backup.status == 0:
            assert command(home, "verify {home}/copy.db").status == 0, what
        assert is_whole <= (backup.status == 0), what
        if is_whole:
            return "harmless"
        also(records)
        return self._salvage(home, what, damaged)

    def _salvage(self, home, what, damaged):
        salvaged = command(home, "salvage --json")
        if salvaged.status:
            assert "No entry can be read" in salvaged.err, f"{what}: {salvaged.err}"
            return "beyond salvage"
        lost, runs = json.loads(salvaged.out)["lost"], _runs(home)
        assert command(home, "verify").status == 0, what
        unnamed = any("may be incomplete" in each for each in lost)
        for number, was in self.runs.items():
            named = any(re.search(rf"\brun {number}\b", each) for each in lost)
            assert runs.get(number) == was or named or unnamed, f"{what}: run {number} changed."
        for line, before in self.before.items():
            now = command(home, line)
            assert not SAYS_SO.search(now.err), f"{what}: after salvage, `{line}`: {now.err}"
            assert lost or now.out == before.out, f"{what}: `{line}` changed with nothing lost."
        return "salvaged in part" if lost else "salvaged whole"


def _runs(home):
    answer = command(home, "export json")
    assert answer.status == 0, answer.err
    return {run["run"]: [run[key] for key in VALUES] for run in json.loads(answer.out)["runs"]}
