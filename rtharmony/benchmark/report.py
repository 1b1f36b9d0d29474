"""The benchmark's results as data, text and a picture."""

import os
import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._ext.dsp.stft import SIMD
from ..outputs.files.plot import new_figure, save
from .measure import Live, Setup

_STAGES = {
    "device_buffer": "device buffer",
    "resampler": "resampler",
    "window_and_hop": "window and hop",
    "traceback_lag": "look-ahead and traceback lag",
    "compute": "wake-up and compute",
    "send": "send",
}


def machine() -> str:
    name = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        facts = dict(re.findall(r"^(.+?)\s*: (.*)$", info.read_text(), re.MULTILINE))
        name = facts.get("model name", name)
        if "cpu family" in facts and "model" in facts:  # a virtual machine's name may hide the generation
            name += f" (family {facts['cpu family']}, model {facts['model']})"
    return f"{name}, {os.cpu_count()} cores, {SIMD}, {platform.system()}, Python {platform.python_version()}"


def spread_ms(seconds: Sequence[float] | np.ndarray) -> dict[str, float] | None:
    if not len(seconds):
        return None
    return dict(
        zip(("p50", "p99", "worst"), (1000 * np.percentile(seconds, (50, 99, 100))).round(5).tolist(), strict=True)
    )


def summarise(setup: Setup, compute: np.ndarray, live: Live, predicted: Live | None = None) -> dict[str, Any]:
    """`predicted` is the same run with --foresee, if it was long enough for one."""
    analyzer, block_s = setup.analyzer(), setup.block / setup.sample_rate
    budget = {"device_buffer": live.buffer_s} | analyzer._delays_s()
    if live.compute:
        budget["compute"] = float(np.median(live.compute))
        budget["send"] = float(np.median(np.subtract(live.sample_to_packet, live.compute)))
    load = float(compute.mean() / block_s)
    return {
        "machine": machine(),
        "model": setup.model,
        "latency_ms": analyzer.latency_ms,
        "input": live.source,
        "budget_ms": {stage: round(1000 * seconds, 3) for stage, seconds in budget.items()},
        "sample_rate": setup.sample_rate,
        "block_frames": setup.block,
        "block_ms": round(1000 * block_s, 3),
        "block_compute_ms": spread_ms(compute),
        "load": round(load, 5),
        "chords_played": live.played,
        "chords_recognised": len(live.onset_to_packet),
        "onset_to_packet_ms": spread_ms(live.onset_to_packet),
        "repeated_onset_to_packet_ms": spread_ms(live.once_learnt),
        "foreseen_onset_to_packet_ms": spread_ms(predicted.once_learnt) if predicted else None,
        "callback_to_packet_ms": spread_ms(live.sample_to_packet),
        "lost_s": live.lost_s,
        "keeps_up": load < 0.5 and live.lost_s == 0,
    }


def as_text(summary: dict[str, Any]) -> str:
    def row(title: str, spread: dict[str, float] | None, form: str, scale: float = 1) -> str:
        return f"  {title:34}" + (
            "".join(f"{v * scale:{form}}" for v in spread.values()) if spread else "   none arrived"
        )

    budget, onsets = summary["budget_ms"], summary["onset_to_packet_ms"]
    repeats = ["  (a longer --duration times --foresee too)"]
    if plain := summary["repeated_onset_to_packet_ms"]:
        repeats = [row("  from the loop's third round", plain, "9.0f")]
        repeats += [row("  the same with --foresee", summary["foreseen_onset_to_packet_ms"], "9.0f")]
    verdict = "This machine keeps up" if summary["keeps_up"] else "This machine does NOT keep up"
    return "\n".join(
        [
            summary["machine"],
            f"Model {summary['model']} at {summary['latency_ms']:g} ms, listening to {summary['input']}",
            "",
            f"{'Budget until a chord is final':36}{'ms':>9}",
            *(f"  {_STAGES[stage]:34}{ms:9.2f}" for stage, ms in budget.items()),
            f"  {'total':34}{sum(budget.values()):9.2f}",
            "",
            f"{'Measured':36}{'p50':>9}{'p99':>9}{'worst':>9}",
            row(f"compute for {summary['block_frames']} frames, ms", summary["block_compute_ms"], "9.4f"),
            row(
                f"  of the block's {summary['block_ms']:.2f} ms",
                summary["block_compute_ms"],
                "9.1%",
                1 / summary["block_ms"],
            ),
            row("callback to OSC packet, ms", summary["callback_to_packet_ms"], "9.2f"),
            row("chord's onset to OSC packet, ms", onsets, "9.0f"),
            *repeats,
            "",
            f"{summary['chords_recognised']} of {summary['chords_played']} chords were recognised"
            + (f", typically {onsets['p50']:.0f} ms after they began." if onsets else "."),
            _beats_as_text(summary["beats"]),
            f"{verdict}: analysis takes {summary['load']:.2%} of a core; {summary['lost_s']:g} s of audio were lost.",
        ]
    )


def _beats_as_text(beats: dict[str, Any]) -> str:
    heard = f"{beats['heard']} of {beats['played']} beats arrived"
    if beats["late_ms"] is None:
        return f"{heard}."
    return (
        f"{heard}, typically {abs(beats['late_ms']):.0f} ms {'after' if beats['late_ms'] >= 0 else 'before'} the drum, "
        f"with a spread of {beats['spread_ms']:.1f} ms ({beats['worst_ms']:.1f} at worst).\n"
        f"Their tempo of {beats['bpm_played']:g} was heard as {beats['bpm_heard']:.1f}."
    )


def plot(path: Path, summary: dict[str, Any], compute: np.ndarray, live: Live) -> None:
    figure = new_figure(13, 4)
    figure.suptitle(f"{summary['model']} at {summary['latency_ms']:g} ms on {summary['machine']}", parse_math=False)
    stages, blocks, waits = figure.subplots(1, 3)
    budget = summary["budget_ms"]
    stages.bar_label(stages.barh([_STAGES[stage] for stage in budget], budget.values()), fmt="%.1f", padding=3)
    stages.invert_yaxis()
    stages.margins(x=0.2)
    stages.set(title="Budget until a chord is final", xlabel="ms")
    blocks.hist(1000 * compute, np.geomspace(1000 * compute.min(), 1000 * compute.max() * 1.01, 50), log=True)
    blocks.axvline(summary["block_ms"], color="firebrick", label="the block's length")
    blocks.set(title="Compute for each block", xlabel="ms", ylabel="blocks", xscale="log")
    waits.hist(1000 * np.array(live.onset_to_packet), 12)
    waits.axvline(summary["latency_ms"], color="firebrick", label="--latency")
    waits.set(title="From a chord's onset to its OSC packet", xlabel="ms", ylabel="chords", xlim=(0, None))
    for axes in (blocks, waits):
        axes.set_ylim(top=axes.get_ylim()[1] * (1.2 if axes is waits else 3))
        axes.legend(loc="upper left")
    save(figure, path)
