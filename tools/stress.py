"""Kills, long runs, damaged files and false detections. Each takes minutes, and cleans up.

python tools/stress.py [NAME ...]    by default all; the exit status is 1 if a target is missed
"""

from bench import detection, endurance, fuzz
from bench.common import run_chosen

if __name__ == "__main__":
    run_chosen(
        __doc__,
        {
            "kills": endurance.kills,
            "soak": endurance.soak,
            "eight-hours": endurance.eight_hours,
            "fuzz": fuzz.run,
            "false-detections": detection.false_detections,
            "time-saved": detection.time_saved,
        },
    )
