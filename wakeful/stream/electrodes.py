"""The state of each electrode, from a second or so of raw signal."""

from dataclasses import dataclass

import numpy as np

from wakeful.arrays import Floats
from wakeful.stream.biosemi import OFFSET_LIMIT_UV

MAINS_LIMIT_UV = 20.0


@dataclass(frozen=True)
class Electrode:
    offset_uv: float
    mains_uv: float
    """Peak, after re-referencing."""
    fault: str


def check_electrodes(
    raw_uv: Floats, reference_uv: Floats, rate_hz: float, mains_hz: float, rail_uv: float
) -> list[Electrode]:
    """`raw_uv` is channels x samples. The offset limit is BioSemi's, so it needs a known rail."""
    with np.errstate(invalid="ignore", over="ignore"):
        offsets_uv = raw_uv.mean(axis=1)
        window = np.hanning(raw_uv.shape[1])
        tone = (
            np.exp(2j * np.pi * mains_hz * np.arange(len(window)) / rate_hz)
            * 2
            * window
            / window.sum()
        )
        probes = np.column_stack([tone.real - tone.real.mean(), tone.imag - tone.imag.mean()])
        mains_uv = np.hypot(*(raw_uv @ probes - np.nan_to_num(reference_uv) @ probes).T)
    if mains_hz >= rate_hz / 2:
        mains_uv[:] = np.nan
    highs_uv, lows_uv = raw_uv.max(axis=1), raw_uv.min(axis=1)
    faults = {
        "no signal": ~np.isfinite(offsets_uv),
        "railed": np.maximum(highs_uv, -lows_uv) >= rail_uv,
        "flat": highs_uv == lows_uv,
        "offset": (np.abs(offsets_uv) > OFFSET_LIMIT_UV) & np.isfinite(rail_uv),
        "mains": mains_uv > MAINS_LIMIT_UV,
    }
    return [
        Electrode(
            float(offset_uv), float(mains_uv[i]), next((f for f in faults if faults[f][i]), "")
        )
        for i, offset_uv in enumerate(offsets_uv)
    ]
