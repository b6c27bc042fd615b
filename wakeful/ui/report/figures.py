"""The report's pictures, as SVG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from wakeful.protocol.states import STATES
from wakeful.session.results import Plot, Summary
from wakeful.text import one_line
from wakeful.ui.look import DANGER, FAINT, OTHER_COLOURS, STATE_COLOURS, STATE_NAMES

_SETTINGS: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.0,
    "path.simplify_threshold": 0.3,
}
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": ":", "linewidth": 0.9},
    "points": {"linestyle": "", "marker": "o", "markersize": 4},
    "line+points": {"marker": "o", "markersize": 4},
}


@dataclass
class Picture:
    title: str
    svg: bytes = b""


@contextmanager
def _drawing(picture: Picture, width_in: float, height_in: float) -> Iterator[Figure]:
    # The browser draws the text, so letters that Matplotlib's own font lacks are no problem.
    with rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        figure = Figure((width_in, height_in))
        yield figure
        file = io.StringIO()
        canvas: Any = FigureCanvasSVG(figure)
        canvas.print_svg(  # unlike savefig, this draws only once
            file, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    picture.svg = file.getvalue().encode()


def _label(figure: Figure, axes: Any, title: str, x_label: str, y_label: str) -> None:
    """At fixed places, which spares Matplotlib a slow search for them."""
    box = axes.get_position()
    figure.text(box.x0, 0.94, one_line(title), size=10, weight="bold")
    figure.text((box.x0 + box.x1) / 2, 0.02, x_label, ha="center")
    figure.text(0.002, (box.y0 + box.y1) / 2, y_label, va="center", rotation=90)
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.locator_params(nbins=6)
    axes.legend(loc=(0, 1.02), ncols=7, handlelength=1.4, columnspacing=1.2, borderpad=0)


def draw_plot(plot: Plot) -> Picture:
    picture, others = Picture(plot.title), cycle(OTHER_COLOURS)
    with _drawing(picture, 5.7, 2.9) as figure:
        axes = figure.add_axes((0.12, 0.17, 0.86, 0.67))
        for curve in plot.curves:
            colour = STATE_COLOURS.get(curve.state) or next(others)
            axes.plot(
                curve.x, curve.y, color=colour, label=one_line(curve.label), **_STYLES[curve.style]
            )
            if curve.band:
                axes.fill_between(curve.x, *curve.band, color=colour, alpha=0.2, linewidth=0)
        _label(figure, axes, plot.title, plot.x_label, plot.y_label)
    return picture


def draw_timeline(summary: Summary) -> Picture:
    picture = Picture("Alpha, spindles and arousal over the session")
    with _drawing(picture, 11.6, 2.9) as figure:
        axes = figure.add_axes((0.06, 0.17, 0.92, 0.67))
        top_uv = 1.0
        if (alpha := summary.alpha) and np.isfinite(alpha.mean_uv).any():
            minutes = (np.arange(len(alpha.mean_uv)) + 0.5) * alpha.bucket_s / 60
            top_uv = 1.05 * float(np.nanpercentile(alpha.high_uv, 99)) or 1.0
            axes.fill_between(minutes, alpha.low_uv, alpha.high_uv, color="#d5dae0", linewidth=0)
            axes.plot(minutes, alpha.mean_uv, color=FAINT, linewidth=0.7)
            for level_uv, state in zip(
                alpha.quartiles_uv[::2], ("alpha_low", "alpha_high"), strict=True
            ):
                axes.axhline(
                    level_uv, color=STATE_COLOURS[state], linestyle="--", label=STATE_NAMES[state]
                )
        else:
            axes.set_yticks([])
        if arousal := summary.arousal:
            epoch_min = arousal.epoch_s / 60
            for index in np.unique(arousal.epoch_states[arousal.epoch_states > 0]):
                bars = [
                    (start * epoch_min, epoch_min)
                    for start in np.flatnonzero(arousal.epoch_states == index)
                ]
                state = STATES[index]
                axes.broken_barh(
                    bars,
                    (-0.16 * top_uv, 0.08 * top_uv),
                    color=STATE_COLOURS[state],
                    label=STATE_NAMES[state],
                )
            onsets_min = arousal.spindle_onsets_s / 60
            heights = np.full(len(onsets_min), -0.035 * top_uv)
            axes.plot(onsets_min, heights, "|", color=STATE_COLOURS["arousal_low"], label="Spindle")
        if summary.gaps:
            axes.vlines([gap.onset / 60 for gap in summary.gaps], 0, top_uv, DANGER, label="Gap")
        axes.set(xlim=(0, max(summary.duration_s, 1) / 60), ylim=(-0.17 * top_uv, top_uv))
        _label(figure, axes, picture.title, "Time (min)", "Alpha RMS (µV)" * bool(summary.alpha))
    return picture
