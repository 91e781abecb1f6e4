"""Lays out a known curve in many random ways, and counts the right, refused and wrong results."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.traces.layouts import outcome, random_case


def main(count=2000, first=0):
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            case = random_case(seed, Path(folder))
            found = outcome(case)
            counts[found.partition(":")[0]] += 1
            if found != "right":
                print(f"seed {seed}: {found} ({case.description})", flush=True)
            case.path.unlink()
    print(", ".join(f"{number} {name}" for name, number in counts.most_common()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
