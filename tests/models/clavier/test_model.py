"""What a keyboard player tries first. Each piece is written in C, and played in all twelve keys."""

import pytest
from playing import blocks, line, tied, transposed

from rtharmony.midi.notes import Note
from rtharmony.models.clavier import labelling
from rtharmony.note_analyzer import analyse_notes
from rtharmony.theory.chords import ALL_QUALITIES

SHIFTS = range(-5, 7)
ARPEGGIOS = "C3 E3 G3 C4 " * 2 + "A2 C3 E3 A3 " * 2 + "F2 A2 C3 F3 " * 2 + "G2 B2 D3 G3 " * 2
ALBERTI = "C3 G3 E3 G3 " * 2 + "A2 E3 C3 E3 " * 2 + "F2 C3 A2 C3 " * 2 + "G2 D3 B2 D3 " * 2
TUNE = "E5 D5 C5 B4 A4 B4 C5 D5 B4 C5 D5 E5 F5 E5 D5 C5 G5 F5 E5 D5 C5 D5 E5 F5 E5 D5 C5 B4 A4 B4 C5 D5"
PIECES = {
    "to minor": (tied("C3 E4 G4 | C3 Eb4 G4"), "C Cm"),
    "to a seventh": (tied("C3 E4 G4 | C3 E4 G4 Bb4 | C3 E4 G4"), "C C7 C"),
    "to an inner seventh": (tied("C3 E4 G4 | C3 Bb3 E4 G4"), "C C7"),
    "to a major seventh": (tied("C3 E4 G4 | C3 E4 G4 B4"), "C Cmaj7"),
    "to a suspension": (tied("C3 E4 G4 | C3 F4 G4 | C3 E4 G4", 0.5), "C Csus4 C"),
    "to augmented": (tied("C3 E4 G4 | C3 E4 G#4"), "C Caug"),
    "two voices at once": (tied("C3 F4 G4 | C3 E4 G#4", 0.5), "Csus4 Caug"),
    "to an inversion": (tied("C3 C4 E4 G4 | E3 C4 E4 G4"), "C C/E"),
    "the bass leaves the root": (tied("C3 E4 G4 | E3 E4 G4 | C3 E4 G4"), "C C/E C"),
    "the bass walks through a seventh": (tied("C2 E4 G4 Bb4 | E2 E4 G4 Bb4 | G2 E4 G4 Bb4", 0.5), "C7 C7/E C7/G"),
    "a pedal point": ([Note(0, 4, 36, 80, True), *blocks("E4 G4 C5 | F4 A4 C5 | G4 B4 D5")], "C F/C G/C"),
    "a late pedal": (blocks("C3 E4 G4 | A2 C4 E4 | F2 A3 C4", gap_s=-0.25), "C Am F"),
    "a new bass below": (tied("C3 E4 G4 | E2 C3 E4 G4"), "C C/E"),
    "a thirteenth": (blocks("C3 Bb3 E4 A4", 2), "C7"),
    "slash chords": (blocks("Bb2 C4 E4 D5 | G2 F3 A3 C4", 2), "C7/Bb F/G"),
    "ninths": (blocks("C3 E4 G4 B4 D5 | F2 A3 C4 E4 G4 | G2 B3 D4 F4 A4", 2), "Cmaj7 Fmaj7 G7"),
    "shells": (blocks("|".join(["D3 F3 C4 | G2 F3 B3 | C3 E3 B3"] * 3)), "Dm7 G7 Cmaj7 " * 3),
    "arpeggios": (line(ARPEGGIOS * 2), "C Am F G " * 2),
    "an Alberti bass": (line(ALBERTI * 2, length=0.9), "C Am F G " * 2),
    "a tune over chords": (blocks("C3 E3 G3 | A2 C3 E3 | F2 A2 C3 | G2 B2 D3", 2) + line(TUNE), "C Am F G"),
    "an arpeggio over a chord": (blocks("C3 E3 G3", 4) + line("E4 G4 C5 E5 " * 3, start=1), "C"),
    "a lone note after a rest": (blocks("F#3 A#3 C#4", 2) + blocks("C3", 2, start=4), "F# N"),
    "and after a short one": (blocks("F#3 A#3 C#4", 2) + blocks("C3", 2, start=2.5), "F# N"),
    "a stuck note": (
        [Note(0, 9, 73, 80, True), *blocks("C3 E4 G4 | A2 C4 E4 | F2 A3 C4 | G2 B3 D4", 2, start=1)], "N C Am F G",
    ),
}  # fmt: skip


def chords_in_c(notes, shift, **options):
    events = analyse_notes(transposed(notes, shift), transpose=-shift, **options)
    return [event for event in events if event.type == "chord"]


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("piece", PIECES)
def test_pieces(piece, offline):
    notes, names = PIECES[piece]
    for shift in SHIFTS:
        found = [
            event.name.replace("Gb", "F#").replace("A#", "Bb") for event in chords_in_c(notes, shift, offline=offline)
        ]
        assert found == names.split(), shift


@pytest.mark.parametrize(("offline", "most_s"), [(False, 0.5), (True, 0)])
@pytest.mark.parametrize("figure", [ARPEGGIOS, ALBERTI], ids=["arpeggios", "Alberti"])
def test_a_broken_chord_is_named_by_its_third_note(figure, offline, most_s):
    for shift in SHIFTS:
        times = [event.time for event in chords_in_c(line(figure), shift, offline=offline) if event.notes]
        assert all(0 <= time - 2 * bar <= most_s for bar, time in zip(range(4), times, strict=True)), shift


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(
    ("chords", "keys"), [("D3 F3 A3 C4 | G2 B3 D4 G4", {"D:min", "C:maj"}), ("A2 G3 C4 E4 | D3 F3 A3 C4", {"A:min"})]
)
def test_the_key_of_a_vamp(chords, keys, offline):
    for shift in SHIFTS:
        notes = transposed(blocks("|".join([chords] * 10), 2), shift)
        found = [
            event.label for event in analyse_notes(notes, offline=offline, transpose=-shift) if event.type == "key"
        ]
        assert found and set(found) <= keys, shift


@pytest.mark.parametrize("offline", [False, True])
def test_a_key_is_less_sure_of_a_vamp_than_of_a_cadence(offline):
    def confidence(chords):
        events = analyse_notes(blocks("|".join([chords] * 3), 1.5), offline=offline)
        return [event.confidence for event in events if event.type == "key"][-1]

    assert 0 < confidence("D3 F3 A3 C4 | G2 B3 D4 G4") < confidence("C3 E4 G4 | F2 A3 C4 | G2 B3 F4 | C3 E4 G4") < 1


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("bass_part", [1, 40])
def test_a_band_is_heard_past_its_scratches_and_its_tune(bass_part, offline):
    def on(part, notes):
        return [note._replace(part=part) for note in notes]

    stabs = "|".join(chord for chord in ("E4 G4 C5", "E4 A4 C5", "F4 A4 C5", "D4 G4 B4") for _ in range(4))
    notes = on(bass_part, line("C2 " * 8 + "A1 " * 8 + "F1 " * 8 + "G1 " * 8, length=0.6))
    notes += on(2, blocks(stabs, 0.5, gap_s=0.35)) + on(3, line(TUNE))
    notes += on(4, line("F#3 " * 31, length=0.1, start=0.125))
    found = chords_in_c(notes, 0, vocabulary="triads", offline=offline)
    assert [event.name for event in found if event.notes] == ["C", "Am", "F", "G"]


@pytest.mark.parametrize("offline", [False, True])
def test_more_parts_lower_the_confidence_but_layers_do_not(offline, monkeypatch):
    def confidences(notes):
        return [event.confidence for event in chords_in_c(notes, 0, offline=offline)]

    figure = line(ARPEGGIOS, length=1.5)
    layers = [note._replace(part=part) for note in figure for part in range(3)]
    band = [note._replace(part=number % 4) for number, note in enumerate(figure)]
    of_layers, of_band = confidences(layers), confidences(band)
    monkeypatch.setattr(labelling, "distinct_parts", lambda sounds: 1)
    assert of_layers == pytest.approx(confidences(layers), abs=0.01)
    assert all(mine < soloists for mine, soloists in zip(of_band, confidences(band), strict=True))


def voicings(steps):
    """Close, stacked in thirds, open, and spread over two hands."""
    upper = sorted(steps[1:])
    yield [60, *(60 + step for step in upper)]
    yield [48, *(48 + step + (12 if step < max(steps[:place]) else 0) for place, step in enumerate(steps) if place)]
    yield [48, *(48 + step + (0 if step == 7 else 12) for step in upper)]
    yield [36, 48, *(60 + step + 12 * (place % 2) for place, step in enumerate(upper))]


@pytest.mark.parametrize("offline", [False, True])
def test_every_extended_quality_is_named_exactly_and_at_once(offline):
    played = [(name, voicing) for name, quality in ALL_QUALITIES.items() for voicing in voicings(quality.intervals)]
    roots = [5 * place % 12 for place in range(len(played))]
    notes = [Note(n, n + 0.9, pitch + roots[n], 80, True) for n, (_, voicing) in enumerate(played) for pitch in voicing]
    found = chords_in_c(notes, 0, vocabulary="extended", offline=offline)
    assert [(e.label.partition(":")[2], e.root, e.bass) for e in found] == [
        (name, root, root) for (name, _), root in zip(played, roots, strict=True)
    ]
    assert [event.time for event in found] == list(range(len(played)))
    assert offline or all(event.emitted - event.time <= 0.05 + 1e-6 for event in found)


@pytest.mark.parametrize("offline", [False, True])
def test_a_chord_that_is_built_up_and_left_to_ring_gets_its_full_name(offline):
    notes = [note._replace(end=4) for note in line("C3 G3 Bb3 Eb4 D5", 0.3)]
    assert chords_in_c(notes, 0, vocabulary="extended", offline=offline)[-1].name == "Cm9"


def test_a_slow_roll_is_one_chord_in_a_whole_file():
    found = chords_in_c(blocks("C3 E3 G3 B3 | A2 C3 E3 G3", 2, roll_s=0.1), 0, offline=True)
    assert [(event.name, event.time) for event in found] == [("Cmaj7", 0), ("Am7", 2)]


def test_a_power_chord_gets_the_third_of_its_key_unless_it_can_be_named():
    notes = blocks("C3 E3 G3 | F3 A3 C4 | G3 B3 D4 | C3 E3 G3 | A2 E3 A3")
    assert [chords_in_c(notes, 0, vocabulary=name)[-1].name for name in ("full", "extended")] == ["Am", "A5"]


@pytest.mark.parametrize("offline", [False, True])
def test_a_layered_keyboard_is_no_band(offline):
    notes, names = PIECES["two voices at once"]
    layers = [note._replace(part=part) for note in notes for part in range(4)]
    assert [event.name for event in chords_in_c(layers, 0, offline=offline)] == names.split()
