import numpy as np
import pytest
from support import sweep

from rtharmony.beats.host import HostBar, HostBeats, TempoUnit

RATE = 8000


@pytest.mark.parametrize(("lead_s", "jitter"), sweep((0, 0.1, 0.5), (0, 0.005)))
def test_each_beat_comes_once_whatever_the_blocks(lead_s, jitter):
    """Some hosts round their position, so it may lie on either side of a beat that was sent."""
    random, host, beats, frame = np.random.default_rng(1), HostBeats(lead_s), [], 0
    while frame < 10 * RATE:
        now, size = frame / RATE, int(random.integers(1, 400))
        host.follow(HostBar((1.5 + 2.5 * now + random.uniform(-jitter, jitter)) % 3, 150, 3, 4), now, RATE)
        wanted = host.samples_wanted()
        found = host.process(np.zeros((size, 1)), [])
        assert found or wanted >= size
        beats, frame = beats + found, frame + size
    assert [beat.position for beat in beats[:24]] == [3, 1, 2] * 8
    assert [beat.time for beat in beats[:24]] == pytest.approx(0.2 + 0.4 * np.arange(24), abs=0.003)
    assert [beat.time - beat.emitted for beat in beats[2:24]] == pytest.approx([lead_s] * 22, abs=0.005)


@pytest.mark.parametrize(("denominator", "is_ardour"), sweep((4, 8, 16), (False, True)))
def test_fractions_and_the_tempo_may_count_quarters(denominator, is_ardour):
    unit, scale = TempoUnit(), denominator / 4
    for now in np.arange(0, 4, 0.043):
        bar = HostBar(2 * scale * now % 6, 120 * scale, 6, denominator)
        given = bar._replace(beat=bar.beat // 1 + bar.beat % 1 / scale, bpm=120) if is_ardour else bar
        assert unit.corrected(given, now) == pytest.approx(bar) or (is_ardour and now < 0.25)
