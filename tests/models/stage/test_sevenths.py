"""The extension tracker, on made-up output of the network."""

import numpy as np
import pytest

from rtharmony._ext.stage.extensions import ExtensionTracker, LiveNamer
from rtharmony.decoding.decisions import Decision
from rtharmony.models.stage.base import TRIAD_OF
from rtharmony.models.stage.settings import LIVE
from rtharmony.theory.chords import Chord
from rtharmony.theory.encoding import decode, encode

G, G7 = Chord(7, "maj"), Chord(7, "7")


def head(chances):
    logits = np.full(16 * 12, -20, np.float32)
    logits[[encode(chord) for chord in chances]] = np.log(list(chances.values()))
    return logits


def quality_after(before, chance):
    """Half a minute of a band on C, and then a G whose seventh has this chance."""
    band = head({Chord(0, before): 0.7, Chord(9, "min"): 0.3})
    heads = np.array([band] * 600 + [head({G7: chance, G: 1 - chance})] * 8)[:, None]
    tracker = ExtensionTracker(TRIAD_OF, LIVE, len(heads))
    tracker.connect(heads, 0, np.zeros((0, 36), np.float32))
    tracker.advance(len(heads))
    return decode(LiveNamer(tracker).name([Decision(False, encode(G), 600, 607, 1.0)], 0)[0].code).quality


@pytest.mark.parametrize("chance", [0.2, 0.5, 0.8])
def test_a_doubtful_seventh_is_named_only_in_music_of_sevenths(chance):
    assert (quality_after("maj7", chance), quality_after("maj", chance)) == ("7", "maj")


def test_clear_evidence_outweighs_the_kind_of_music():
    assert (quality_after("maj7", 0.001), quality_after("maj", 0.999)) == ("maj", "7")
