"""Helpers that many tests share."""

import csv
import subprocess
import sys
import time

WAKEFUL = [sys.executable, "-m", "wakeful"]


def wait_until(condition, what, timeout_s=60):
    """Poll until `condition()` is truthy, and return that value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def run_wakeful(*arguments, **options):
    done = subprocess.run(
        [*WAKEFUL, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=150,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))
