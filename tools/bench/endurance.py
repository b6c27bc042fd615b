"""Kills at random moments, a real-time soak, and an accelerated eight hours."""

import logging
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pyxdf

from bench.common import (
    PROTOCOL,
    RATE_HZ,
    address_of,
    check_counter,
    part,
    record_command,
    running,
    scratch,
    simulated_loop,
    wait_for,
)
from wakeful.protocol.load import load_protocol
from wakeful.record.repair import repair_xdf
from wakeful.record.xdf_writer import XdfWriter
from wakeful.session.engine import Engine
from wakeful.session.summary import summarise
from wakeful.stream.lsl import lsl_clock
from wakeful.stream.montage import build_montage
from wakeful.stream.simulator import Participant, Simulator

_KILLS, _RUN_S, _LOOP_S = 200, 2.0, 10
_SOAK_S = 21 * 60


def _kill_once(out: Path, after_s: float, loop: np.ndarray) -> tuple[float, bool, bool]:
    """The seconds lost, whether the rest is exact, and whether the file needed repair."""
    path, clock = out / "recording.xdf", lsl_clock()
    with running(
        record_command(out, "--no-window", "--duration", _RUN_S, "--wait", 60)
    ) as recorder:
        wait_for(path.exists)
        began = clock()
        time.sleep(after_s)
        recorder.kill()
        due = min(clock(), began + _RUN_S)
    repaired = bool(repair_xdf(path).findings)
    eeg = pyxdf.load_xdf(path, 1, synchronize_clocks=False, dejitter_timestamps=False)[0][0]
    values, stamps = eeg["time_series"], eeg["time_stamps"]
    shutil.rmtree(out)
    if not len(stamps):
        return due - began, True, repaired
    numbers = int(values[0, -1]) + np.arange(len(values))
    exact = np.array_equal(values[:, -1], numbers % 2**24) and np.array_equal(
        values[:, :-1], loop[numbers % len(loop), :-1]
    )
    return max(0.0, due - stamps[-1]), exact, repaired


def kills() -> bool:
    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    moments_s = np.random.default_rng(0).uniform(0.1, _RUN_S + 0.5, _KILLS)
    loop = simulated_loop(57, _LOOP_S)
    with scratch() as folder, running(part("sender", 57, _LOOP_S)), ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(
            lambda n: _kill_once(folder / str(n), moments_s[n], loop), range(_KILLS)
        )
        lost_s, exact, repaired = np.array(list(outcomes)).T
    print(
        f"{_KILLS} kills: all loaded by pyxdf, {repaired.sum():.0f} after repair; "
        f"{exact.sum():.0f} exact"
    )
    print(f"  lost: median {np.median(lost_s):.3f} s, worst {lost_s.max():.3f} s")
    return bool(exact.all() and lost_s.max() <= 1)


def soak() -> bool:
    busy, megabytes = [sys.executable, "-c", "while True: pass"], []
    with scratch() as folder, running(part("sender", 57, 40)), running(busy), running(busy):
        out = folder / "run"
        with running(record_command(out, "--duration", _SOAK_S, "--wait", 120)) as recorder:
            address_of(out)
            for _ in range(_SOAK_S // 60 - 1):
                time.sleep(60)
                megabytes.append(
                    [each.memory_info().rss / 1e6 for each in (recorder, *recorder.children())]
                )
            status = recorder.wait()
        size_gb = (out / "recording.xdf").stat().st_size / 1e9
        _, count, exact = check_counter(out / "recording.xdf", simulated_loop(57, 40))
    window_open = all(len(each) == 2 for each in megabytes)
    print(
        f"Soak beside two busy processes: {count:,} samples, {size_gb:.1f} GB, all exact: "
        f"{exact}; exit status {status}"
    )
    print(
        f"  MB of recorder and window: {np.round(megabytes[1])} at 2 min, "
        f"{np.round(megabytes[-1])} at {len(megabytes)} min"
    )
    return exact and window_open and not status and count >= (_SOAK_S - 1) * RATE_HZ


def eight_hours() -> bool:
    """The writer and the engine, at 2,048 Hz in 1 s chunks, with a summary after each."""
    rate_hz, protocol, process = 2048, load_protocol(PROTOCOL), psutil.Process()
    simulator = Simulator(protocol, Participant(rate_hz=rate_hz))
    inputs = build_montage(protocol, simulator.header).inputs
    header = replace(simulator.header, channels=tuple(simulator.header.channels[i] for i in inputs))
    loop = [simulator.read(rate_hz)[:, inputs] for _ in range(960)]
    times_ms, megabytes = np.zeros(8 * 3600), []
    with (
        scratch() as folder,
        Engine(protocol, build_montage(protocol, header), None, folder) as engine,
    ):
        writer = XdfWriter(folder / "recording.xdf", 2**30, lambda *_: None)
        writer.add_stream(1, header)
        for second in range(len(times_ms)):
            values, stamps = loop[second % len(loop)], second + np.arange(rate_hz) / rate_hz
            began = time.perf_counter()
            writer.write_samples(1, values, stamps)
            engine.push(values.T, stamps)
            engine.refresh()
            summary = summarise(engine)
            times_ms[second] = 1000 * (time.perf_counter() - began)
            if second % 3600 == 3599:
                megabytes.append(process.memory_info().rss / 1e6)
        writer.close()
    medians_ms = np.median(times_ms.reshape(8, -1), axis=1)
    print(
        f"Eight hours, {len(inputs)} channels, {summary.triggers['accepted']:,} sweeps. Hour by "
        "hour:"
    )
    print(f"  median ms a chunk {np.round(medians_ms, 1)}; MB {np.round(megabytes)}")
    return bool(
        medians_ms[-2:].mean() < 1.2 * medians_ms[:2].mean()
        and megabytes[-1] < 1.1 * megabytes[0]
        and not writer.losses
    )
