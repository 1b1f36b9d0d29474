"""Standard MIDI files of type 0 and 1, as notes in seconds. Channel 10 (drums) is left out."""

from pathlib import Path
from typing import IO

from ..errors import HarmonyError
from ..features.notes import ALL_OFF, DRUMS, SUSTAIN, Note

SUFFIXES = (".mid", ".midi", ".smf", ".kar")


def read_notes(path: Path, data: IO[bytes] | None = None) -> list[Note]:
    """Return the notes in order of onset. With `data`, `path` only names the file in errors."""
    import mido

    try:
        file = mido.MidiFile(None if data else path, data, clip=True)
    except FileNotFoundError:
        raise HarmonyError(f"{path}: no such file") from None
    except Exception as error:  # mido raises half a dozen unrelated types for damaged files
        raise HarmonyError(f"{path}: not a readable MIDI file ({error or 'cut off'}); export it again") from None
    if file.type == 2 or file.ticks_per_beat <= 0:
        raise HarmonyError(f"{path}: type 2 and SMPTE-timed MIDI files are not read; export type 0 or 1 in beats")

    timed = []
    for track in file.tracks:
        tick = 0
        for message in track:
            tick += message.time
            timed.append((tick, message))
    timed.sort(key=lambda pair: pair[0])

    notes: list[Note] = []
    held: dict[tuple[int, int], list[int]] = {}  # (channel, pitch) -> indexes into notes, oldest first
    pedalled: dict[int, list[int]] = {}  # for each channel whose pedal is down, the notes that it holds
    now, last_tick, tempo = 0.0, 0, 500_000
    beat, bar_start = file.ticks_per_beat, 0

    def stop(indexes: list[int]) -> None:
        for index in indexes:
            notes[index] = notes[index]._replace(end=now)

    for tick, message in timed:
        now += (tick - last_tick) * tempo / 1e6 / file.ticks_per_beat
        last_tick = tick
        if message.type == "set_tempo":
            tempo = message.tempo
        elif message.type == "time_signature":
            compound = message.denominator >= 8 and message.numerator % 3 == 0
            beat, bar_start = file.ticks_per_beat * 4 / message.denominator * (3 if compound else 1), tick
        elif getattr(message, "channel", DRUMS) == DRUMS:
            continue
        elif message.type == "note_on" and message.velocity:
            held.setdefault((message.channel, message.note), []).append(len(notes))
            on_beat = abs(((tick - bar_start) / beat + 0.5) % 1 - 0.5) < 0.12
            notes.append(Note(now, now, message.note, message.velocity, on_beat))
        elif message.type in ("note_on", "note_off") and (waiting := held.get((message.channel, message.note))):
            if message.channel in pedalled:
                pedalled[message.channel].append(waiting.pop(0))
            else:
                stop([waiting.pop(0)])
        elif message.type == "control_change" and message.control == SUSTAIN:
            if message.value >= 64:
                pedalled.setdefault(message.channel, [])
            else:
                stop(pedalled.pop(message.channel, []))
        elif message.type == "control_change" and message.control in ALL_OFF:
            for key in [key for key in held if key[0] == message.channel]:
                stop(held.pop(key))
    for indexes in (*held.values(), *pedalled.values()):
        stop(indexes)
    return notes
