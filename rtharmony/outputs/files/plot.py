"""A chord chart as a PNG."""

import colorsys
import math
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...errors import HarmonyError
from ...events import BeatEvent, ChordEvent, SectionEvent
from ...system import advice
from ...system.storage import replacing
from ...theory.keys import Key
from ..analysis import Analysis
from .writers import segments

_ROW_S, _MOST_ROWS = 30, 40
_SECTION_COLOURS = ("#3b5b92", "#a8452f", "#2f7254", "#77478f", "#8a6414", "#1f6f80", "#a03c68", "#555b63")
_SECTION_BAND = 0.3  # of a row, above its chords


def require_matplotlib() -> None:
    if not find_spec("matplotlib"):
        raise HarmonyError(f"--plot needs matplotlib; install it with `{advice.pip_install('matplotlib')}`")


def new_figure(width: float, height: float) -> Any:
    """Return a figure that needs no screen; the size is in inches."""
    from matplotlib.figure import Figure

    return Figure((width, height), dpi=110, layout="constrained")


def save(figure: Any, path: Path) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(temporary, format="png")


def chord_chart(path: Path, analysis: Analysis) -> None:
    """Draw rows of chords over their keys, coloured by place on the circle of fifths, with any bars and sections."""
    title, events, seconds = analysis.title, analysis.events, analysis.seconds
    row_s = _ROW_S * math.ceil(seconds / _ROW_S / _MOST_ROWS) if seconds > _ROW_S else max(seconds, 0.1)
    rows = max(1, math.ceil(seconds / row_s))
    sections = [event for event in events if isinstance(event, SectionEvent)]
    pitch = 1 + _SECTION_BAND * bool(sections)  # from one row to the next
    figure = new_figure(13, 1 + 0.75 * pitch * rows)
    axes = figure.subplots()
    for kind, top, height in (("chord", 0.05, 0.55), ("key", 0.62, 0.24)):
        for start, end, event in segments(events, kind, seconds):
            if event is None or event.label == "N":
                continue
            if isinstance(event, ChordEvent):
                key = Key(event.root, int((event.root + 3) % 12 in event.notes))
            else:
                key = Key(event.tonic, event.mode)
            colour = colorsys.hls_to_rgb((key.fifths + 6.3) / 12 % 1, 0.8 - 0.1 * key.mode, 0.65)
            for row in range(int(start // row_s), math.ceil(end / row_s)):
                left, right = max(0, start - row * row_s), min(row_s, end - row * row_s)
                axes.barh(row * pitch + top, right - left, height, left, align="edge", color=colour, edgecolor="white")
                room = (right - left) / row_s * 130  # in letters
                upright = room >= len(event.name)
                if upright or (room > 1.2 and kind == "chord"):
                    style: dict[str, Any] = {
                        "fontsize": 10 if upright and kind == "chord" else 7,
                        "rotation": 0 if upright else 90,
                    }
                    style["bbox"] = {"facecolor": colour, "linewidth": 0, "pad": 0.5}  # a bar line passes behind
                    middle = row * pitch + top + height / 2
                    axes.text((left + right) / 2, middle, event.name, ha="center", va="center", **style)
    _draw_bars(axes, analysis.beats, row_s, pitch)
    _draw_sections(axes, sections, seconds, row_s, pitch)
    starts = [f"{int(row * row_s) // 60}:{int(row * row_s) % 60:02}" for row in range(rows)]
    axes.set_yticks([row * pitch + 0.33 for row in range(rows)], starts)
    axes.set(xlim=(0, row_s), ylim=(rows * pitch + 1 - pitch, 1 - pitch), xlabel="seconds")
    axes.set_title(title.encode(errors="replace").decode(), parse_math=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    save(figure, path)


def _draw_bars(axes: Any, beats: Sequence[BeatEvent], row_s: float, pitch: float) -> None:
    """A line through the chords for each bar, and a tick above them for each other beat."""
    for is_first, depth, width in ((True, 0.6, 0.9), (False, 0.05, 0.5)):
        places = [divmod(beat.time, row_s) for beat in beats if (beat.position == 1) == is_first]
        tops, bottoms = [row * pitch - 0.04 for row, _ in places], [row * pitch + depth for row, _ in places]
        axes.vlines([time for _, time in places], tops, bottoms, color="#555555", linewidth=width, clip_on=False)


def _draw_sections(axes: Any, sections: Sequence[SectionEvent], seconds: float, row_s: float, pitch: float) -> None:
    """A band above the chords, in one colour for like sections. Where it runs on from the row above, it says so."""
    height = 0.8 * _SECTION_BAND
    for section, end in zip(sections, [*(section.time for section in sections[1:]), seconds], strict=False):
        colour = _SECTION_COLOURS[(ord(section.label[0]) - ord("A")) % len(_SECTION_COLOURS)]
        for row in range(int(section.time // row_s), math.ceil(end / row_s)):
            left, right = max(0, section.time - row * row_s), min(row_s, end - row * row_s)
            top, room = row * pitch - _SECTION_BAND, (right - left) / row_s * 150  # in letters
            axes.barh(top, right - left, height, left, align="edge", color=colour, edgecolor="white", linewidth=1.5)
            lead = "… " if section.time < row * row_s else ""
            texts = (f"{lead}{section.label}  {section.name}", lead + section.label)
            if text := next((text for text in texts if len(text) + 1 <= room), None):
                style = {"color": "white", "fontsize": 8, "fontweight": "bold", "va": "center", "parse_math": False}
                axes.text(left + row_s / 250, top + 0.55 * height, text, **style)
