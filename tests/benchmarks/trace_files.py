"""Time and peak memory of reading a trace file, at 1, 10 and 100 times the usual length."""

import math
import random
import tempfile
import time
import tracemalloc
from pathlib import Path

import openpyxl

from firmware.traces.tracefile import read_trace

USUAL_ROWS = 1800  # half an hour at 1 Hz


def readings(count):
    noise = random.Random(1)
    for row in range(count):
        time_s = row * USUAL_ROWS / count
        bucket_c = 22.4 + 2.5 * (1 - math.exp(-max(time_s - 300, 0) / 60)) + noise.gauss(0, 0.001)
        yield round(time_s, 3), round(bucket_c, 4), round(noise.gauss(25, 0.002), 4)


def write(path, count):
    heading = ["time_s", "bucket_c", "jacket_c"]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        sheet.append(heading)
        for row in readings(count):
            sheet.append(row)
        book.save(path)
        return
    with path.open("w") as stream:
        print(*heading, sep=",", file=stream)
        stream.writelines(f"{t},{bucket},{jacket}\n" for t, bucket, jacket in readings(count))


def main():
    print("format  length      rows      MB   CPU s  µs/row  peak MB (Python and numpy)")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("csv", "xlsx"):
            for scale in (1, 10, 100):
                path, count = Path(folder, f"run.{suffix}"), scale * USUAL_ROWS
                write(path, count)
                started = time.process_time()
                kept = len(read_trace(path).trace)
                took_s = time.process_time() - started
                assert kept == count, f"{count - kept} good readings were dropped"
                tracemalloc.start()
                read_trace(path)
                peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                print(
                    f"{suffix:6} {scale:6}× {count:9} {path.stat().st_size / 1e6:7.2f} "
                    f"{took_s:7.3f} {took_s / count * 1e6:7.1f} {peak_mb:8.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
