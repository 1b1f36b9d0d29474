import numpy as np
import pytest

from rtharmony.beats.midi import MidiBeats
from rtharmony.beats.note_sound import NoteSound
from rtharmony.beats.options import beat_options

START, CONTINUE, STOP = [0xFA], [0xFB], [0xFC]
CHORDS = (48, 60, 64, 67), (45, 57, 60, 64), (41, 57, 60, 65), (43, 59, 62, 67)


def note(time, length, pitch, velocity=90, channel=0):
    return [(time, [0x90 | channel, pitch, velocity]), (time + length, [0x80 | channel, pitch, 0])]


def piano(bpm, bars, meter=4, start=0.0):
    """A bass note for each bar, and its chord on every beat."""
    messages, beat_s = [], 60 / bpm
    for number in range(bars * meter):
        time, (bass, *chord) = start + number * beat_s, CHORDS[number // meter % 4]
        if number % meter == 0:
            messages += note(time, 0.95 * meter * beat_s, bass - 12, 100)
        messages += [message for pitch in chord for message in note(time, 0.8 * beat_s, pitch, 75)]
    return messages


def drums(bpm, bars):
    strokes = [(half, key) for half in range(8 * bars) for key in (42, (36, 0, 38, 0)[half % 4]) if key]
    return [message for half, key in strokes for message in note(half * 30 / bpm, 0.01, key, channel=9)]


def ticks(bpm, beats, start=0.0, jitter_s=0.0):
    times = start + np.arange(24 * beats) * 2.5 / bpm + np.random.default_rng(0).uniform(0, jitter_s, 24 * beats)
    return [(time, [0xF8]) for time in times.tolist()]


def play(*parts, step_s=0.005, **options):
    """A message may be the name of a method that steers."""
    messages = [message for part in parts for message in part]
    steps = [(time, None) for time in np.arange(0, max(time for time, _ in messages), step_s).tolist()]
    finder, beats = MidiBeats(beat_options(True, **options)), []
    for time, message in sorted(messages + steps, key=lambda pair: pair[0]):
        beats += finder.process(message, time) if isinstance(message, list) else finder.advance(time)
        if isinstance(message, str):
            getattr(finder, message)(time)
    return beats


def times(beats):
    return [beat.time for beat in beats]


def positions(beats):
    return [beat.position for beat in beats]


@pytest.mark.parametrize("bpm", [84, 108, 132])
@pytest.mark.parametrize("part", [piano, drums])
def test_the_notes_give_the_beat(part, bpm):
    beats = play(part(bpm, 10))[-16:]
    numbers = np.rint(np.array(times(beats)) * bpm / 60)
    assert np.diff(numbers).tolist() == [1] * 15
    assert times(beats) == pytest.approx(numbers * 60 / bpm, abs=0.03)
    assert beats[-1].bpm == pytest.approx(bpm, rel=0.01)


@pytest.mark.parametrize("meter", [3, 4])
def test_chords_and_bass_give_the_bar(meter):
    beats = play(piano(120, 16, meter))[-12:]
    assert [(beat.position, beat.meter) for beat in beats] == [(round(2 * t) % meter + 1, meter) for t in times(beats)]
    assert len(beats) == 12


def test_a_held_chord_has_no_beat_though_the_keyboard_sends_its_own_clock():
    assert play(*(note(0, 10, pitch) for pitch in CHORDS[0]), ticks(120, 20)) == []


def test_beats_do_not_depend_on_how_often_time_is_advanced():
    assert play(piano(100, 5), step_s=0.3) == play(piano(100, 5)) != []


def test_a_flood_of_notes_is_bounded_and_dies_away():
    sound = NoteSound()
    for number in range(2000):
        sound.play(0, [0x90 | number % 16, number % 128, 127])
    assert np.isfinite(block := sound.render(4)).all()
    assert (block.any(), sound.render(5).any(), sound._sounds) == (True, False, {})


@pytest.mark.parametrize("bpm", [40, 123, 280])
@pytest.mark.parametrize("lead_ms", [0, 30, 500])
def test_a_clock_is_counted_from_its_start(bpm, lead_ms):
    beat_s = 60 / bpm
    transport = [(2 * beat_s - 0.001, START), (13.5 * beat_s, STOP)]
    beats = play(ticks(bpm, 18, jitter_s=0.001), transport, beat_lead_ms=lead_ms)
    assert len(beats) == 12 + int(lead_ms / 1000 / beat_s + 0.5)
    assert positions(beats[:12]) == [1, 2, 3, 4] * 3
    assert times(beats[:12]) == pytest.approx((2 + np.arange(12)) * beat_s, abs=0.003)
    assert [beat.time - beat.emitted for beat in beats[3:]] == pytest.approx(
        [lead_ms / 1000] * len(beats[3:]), abs=0.007
    )
    assert [beat.bpm for beat in beats] == pytest.approx([bpm] * len(beats), rel=0.003)


def test_a_sender_that_ticks_only_while_it_plays_loses_no_beat():
    assert times(play([(1, START)], ticks(120, 4, start=1.001))) == pytest.approx([1, 1.5, 2, 2.5], abs=0.002)


def test_continue_goes_on_from_the_stop_or_from_a_song_position():
    transport = [(0.499, START), (1.24, STOP), (2.24, CONTINUE), (3.2, STOP), (3.5, [0xF2, 10, 1]), (3.999, CONTINUE)]
    beats = play(ticks(120, 10), transport)  # 138 sixteenths: half a beat before the fourth of a bar
    assert positions(beats) == [1, 2, 3, 4, 4, 1]
    assert times(beats) == pytest.approx([0.5, 1, 2.5, 3, 4.25, 4.75])


def test_a_playing_clock_leads_and_the_notes_take_over_when_it_goes():
    beats = play(piano(100, 10), [(0, START)], ticks(130, 20, start=0.001))
    assert [beat.bpm for beat in beats[:20]] == [130] * 20
    assert [beat.bpm for beat in beats[-10:]] == pytest.approx([100] * 10, rel=0.01)


def test_two_marked_downbeats_set_a_clocks_bar_and_metre():
    beats = play([(0, START)], ticks(120, 17), [(1.03, "mark_downbeat"), (3.47, "mark_downbeat")])
    assert [(beat.position, beat.meter) for beat in beats[7:]] == [(n % 5 + 1, 5) for n in range(10)]


def test_a_marked_downbeat_joins_a_clock_that_was_started_earlier():
    beats = play(ticks(120, 10), [(2.003, "mark_downbeat")])
    assert (positions(beats), times(beats)) == ([2, 3, 4, 1, 2], pytest.approx([2.5, 3, 3.5, 4, 4.5]))


def test_any_order_of_clock_messages_gives_sane_beats():
    chance = np.random.default_rng(1)
    kinds = [START, STOP, CONTINUE, [0xF2, 127, 127], [0xF2, 0, 0], "mark_downbeat", *[[0xF8]] * 60]
    moments = np.cumsum(chance.choice([0, 0.02, 0.3], 3000, p=[0.6, 0.39, 0.01])).tolist()
    beats = play([(time, kinds[chance.integers(len(kinds))]) for time in moments], beat_lead_ms=100)
    assert beats
    assert all(10 <= beat.bpm <= 999 and 1 <= beat.position <= beat.meter for beat in beats)
