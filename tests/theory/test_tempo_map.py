import numpy as np
import pytest
from grooves import counted

from rtharmony.theory.tempo_map import Meter, Tempo, TempoMap


def performance(rng):
    """Songs in three and four, some in compound time, with pauses between them, each starting anywhere in a bar."""
    beats, start = [], rng.choice([0.07, 0.2, 0.4, 3.0]) * rng.uniform(1, 1.5)
    for _ in range(3):
        meter = int(rng.integers(3, 5))
        position, compound = int(rng.integers(1, meter + 1)), bool(rng.random() < 0.3)
        beats += counted(rng.uniform(60, 200), int(rng.integers(5, 40)), start, meter, position, compound)
        start = beats[-1].time + rng.uniform(0.3, 9)
    return beats


@pytest.mark.parametrize("seed", range(30))
def test_every_beat_is_counted_and_every_first_beat_a_bar_line(seed):
    beats = performance(np.random.default_rng(seed))
    exact = TempoMap.of_beats(beats)
    steady = exact.steadied(0.01)
    assert len(steady.tempi) < 12
    assert all(0.1 < tempo.quarter_s < 2 for tempo in steady.tempi)
    for tempo_map, tolerance in ((exact, 1e-9), (steady, 0.0101)):
        grid = list(tempo_map.beats(beats[-1].time + 0.1))
        for beat in beats:
            nearest = min(grid, key=lambda line: abs(line.time - beat.time))
            assert nearest.time == pytest.approx(beat.time, abs=tolerance)
            assert nearest.position == 1 or beat.position != 1
    for meter, following in zip(exact.meters, exact.meters[1:], strict=False):  # a DAW changes metre only at a bar line
        assert (following.quarters - meter.quarters) % (4 * meter.numerator / meter.denominator) == 0


def test_a_steady_piece_from_the_first_moment_has_one_metre_and_tempo():
    tempo_map = TempoMap.of_beats(counted(90, 64, start=0.004)).steadied(0.01)
    assert tempo_map.meters == [Meter(0, 4, 4)]
    assert [tempo.quarter_s for tempo in tempo_map.tempi] == pytest.approx([60 / 90] * len(tempo_map.tempi), rel=1e-3)


def test_compound_time_is_counted_in_dotted_notes():
    beats = list(TempoMap([Tempo(0, 0, 0.5)], [Meter(0, 6, 8), Meter(3, 3, 4)]).beats(3))
    assert beats[:2] == [(0, 1, 2, 80, True), (0.75, 2, 2, 80, True)]
    assert beats[2:] == [(1.5, 1, 3, 120, False), (2, 2, 3, 120, False), (2.5, 3, 3, 120, False)]


def test_compound_beats_become_dotted_quarters():
    tempo_map = TempoMap.of_beats(counted(60, 9, position=4, compound=True) + counted(60, 6, start=9, meter=3))
    assert tempo_map.meters == [Meter(0, 3, 8), Meter(1.5, 12, 8), Meter(13.5, 3, 4)]
    assert [tempo_map.quarters_at(seconds) for seconds in (1, 2, 9, 10)] == pytest.approx([1.5, 3, 13.5, 14.5])


def test_an_absurd_tempo_gives_no_flood_of_beats():
    assert len(list(TempoMap([Tempo(0, 0, 1e-6), Tempo(1e7, 10, 0.5)]).beats(12))) == 4
