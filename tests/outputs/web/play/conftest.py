"""A song whose analysis is written out here, so that no model's hearing matters."""

import io
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtharmony import BeatEvent, ChordEvent, KeyEvent, SectionEvent
from rtharmony.outputs.analysis import Analysis
from rtharmony.outputs.web.play.server import PlayServer
from rtharmony.outputs.web.play.song import Song
from rtharmony.theory.chord_names import parse_chord
from rtharmony.theory.keys import Key


@pytest.fixture
def analysis():
    """A verse, a chorus and a verse, each of four bars of two seconds."""
    key, names = Key.parse("D"), "D Bm G A  G A D F#m7b5/C  D Bm G A"
    events = [KeyEvent.of(key, 0, 24, 1)]
    events += [SectionEvent(8 * n, 24, "ABA"[n], ("verse", "chorus")[n % 2], 1) for n in range(3)]
    events += [ChordEvent.of(parse_chord(name).chord, key, 2 * n, 24, 1) for n, name in enumerate(names.split())]
    events += [BeatEvent(n / 2, 24, n % 4 + 1, 4, 120, 1) for n in range(48)]
    return Analysis("<b>Song</b>", sorted(events, key=lambda event: event.time), 24, artist="<img src=x> & Sons")


@pytest.fixture(scope="session")
def wav():
    """A 440 Hz tone."""
    samples = 0.3 * np.sin(2 * np.pi * 440 * np.arange(24 * 8000) / 8000)
    soundfile.write(file := io.BytesIO(), samples, 8000, format="WAV")
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    return tmp_path / "song.wav.corrections.json"


@pytest.fixture
def server(analysis, wav, saved):
    with PlayServer(0, Path("song.wav"), "this") as running:
        running.offer(Song(analysis, saved), wav)
        yield running


@pytest.fixture
def other_site(tmp_path):
    """The address of an empty page with an origin of its own."""
    (folder := tmp_path / "site").mkdir()
    (folder / "index.html").write_text("<!doctype html><body>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as site:
        threading.Thread(target=site.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{site.server_port}/"
        site.shutdown()
