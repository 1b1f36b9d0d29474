"""Score the beats that `--midi-in` finds in notes against MIDI files' own: python -m bench.midi_beats FOLDER..."""

from argparse import ArgumentParser
from pathlib import Path

import mido
import mir_eval
import numpy as np

from rtharmony import BeatEvent
from rtharmony.beats.midi import MidiBeats
from rtharmony.beats.options import BeatOptions
from rtharmony.inputs.midi.file import read_tempo_map

_PLAYED_S = 60
_LOOSENESS_S = 0.01  # the standard deviation of each note's onset, as a player's


def _played(path: Path) -> list[tuple[float, list[int]]]:
    chance, time, messages = np.random.default_rng(0), 0.0, []
    for message in mido.MidiFile(path, clip=True):
        if (time := time + message.time) > _PLAYED_S:
            break
        if not message.is_meta:  # onsets are only delayed, so that none comes before the end of the note before it
            is_onset = message.type == "note_on" and message.velocity
            late_s = max(0, chance.normal(2 * _LOOSENESS_S, _LOOSENESS_S)) if is_onset else 0
            messages.append((time + late_s, message.bytes()))
    return sorted(messages, key=lambda pair: pair[0])


def score(path: Path) -> tuple[float, bool]:
    """Return the beats' F-measure from 5 s on, and whether the tempo is within 4%."""
    messages, finder = _played(path), MidiBeats(BeatOptions(0, None, offline=False))
    beats = [beat for time, data in messages for beat in finder.process(data, time) if isinstance(beat, BeatEvent)]
    end_s = messages[-1][0]
    written = np.array([beat.time for beat in read_tempo_map(path.read_bytes(), end_s).beats(end_s)])
    if not beats:
        return 0, False
    ratio = np.median([beat.bpm for beat in beats]) * np.median(np.diff(written)) / 60
    found = np.array([beat.time for beat in beats])
    return mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (written + 2 * _LOOSENESS_S, found))), abs(
        ratio - 1
    ) < 0.04


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth file")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        scores = [score(path) for path in sorted(folder.rglob("*.mid"))[:: arguments.every]]
        beat, tempo = 100 * np.mean(scores, axis=0)
        print(f"{folder.name}: {len(scores)} files, beat {beat:.1f}, tempo {tempo:.1f}")


if __name__ == "__main__":
    main()
