import http.client
import io
import json
import signal
import socket
import threading

import numpy as np
import pytest
import soundfile
from PIL import Image
from support import free_port, piece, posix_only, wait_for
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtharmony import BeatEvent, ChordEvent, HarmonyError, KeyEvent, NextEvent, SectionEvent
from rtharmony.outputs.base import Meters, Song, Status
from rtharmony.outputs.web.server import Web
from rtharmony.theory.chords import Chord
from rtharmony.theory.keys import Key

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def servers():
    running = [Web("127.0.0.1", 0)]
    running[0].handle(Status("listening", MARKUP, 200))
    running[0].handle(ChordEvent.of(Chord(10, "maj7"), None, 1, 1.2, 0.9))
    running[0].handle(KeyEvent.of(Key.parse("F"), 0, 2, 0.9))
    yield running
    for server in running:
        server.close()


@pytest.fixture
def web(servers):
    """A server whose session has input, so that its meters keep coming."""
    over = threading.Event()

    def meter():
        while not over.wait(0.1):
            servers[0].handle(Meters(4, (0.5,) * 12, 0, -30, "", 0))

    (thread := threading.Thread(target=meter)).start()
    yield servers[0]
    over.set()
    thread.join()


def play(web, time, *chord):
    web.handle(ChordEvent.of(Chord(*chord) if chord else None, Key.parse("E"), time, time + 0.2, 0.9))


def repeat(server, message, condition):
    """Meters and beats show only for a moment, which a busy machine can miss."""
    wait_for(lambda: server.handle(message) or condition())


def opacity(browser):
    return float(browser.style("#plate", "opacity"))


def test_a_late_page_catches_up_follows_and_reconnects(servers, browser):
    browser.get(servers[0].url)
    wait_for(lambda: browser.text("numeral") == "IVmaj7")
    assert [browser.text(name) for name in ("chord", "key", "camelot", "source")] == [
        "B♭maj7",
        "F major",
        "7B",
        MARKUP,
    ]
    assert not browser.find_elements("tag name", "img")
    assert browser.find_element("css selector", "#circle .sounding").text == "B♭"
    servers[0].handle(ChordEvent.of(Chord(2, "min"), Key.parse("F"), 3, 3.2, 0.9))
    repeat(servers[0], Meters(4, (0.5,) * 12, -7, -20, "clipping", 0), lambda: browser.text("status") == "clipping")
    wait_for(lambda: browser.text("timeline").split() == ["B♭maj7", "Dm"])
    assert not browser.errors()

    (old := servers.pop()).close()
    wait_for(lambda: browser.text("status") == "reconnecting")
    assert browser.text("chord") == "Dm"
    servers.append(Web("127.0.0.1", old.port))
    servers[0].handle(ChordEvent.of(Chord(7, "7"), None, 0, 0.2, 0.9))
    wait_for(lambda: browser.text("chord") == "G7")
    assert browser.text("key") == ""


def test_the_overlay_is_transparent_and_a_long_name_fits_a_phone(web, browser):
    browser.resize(360, 740)
    web.handle(ChordEvent.of(Chord(8, "hdim7", 10), Key.parse("Am"), 3, 3.2, 0.9))
    for page, background in (("", "rgb(12, 15, 22)"), ("overlay", "rgba(0, 0, 0, 0)")):
        browser.get(web.url + page)
        wait_for(lambda: browser.text("chord") == "G♯m7♭5/F♯")
        box = browser.find_element("id", "chord").rect
        assert box["x"] >= 0
        assert box["x"] + box["width"] <= 360
        assert browser.execute_script("return getComputedStyle(document.documentElement).backgroundColor") == background


def test_level_advice_a_pin_a_new_song_and_the_end(servers, browser):
    web = servers[0]
    browser.get(web.url)
    wait_for(lambda: browser.text("key") == "F major")
    web.handle(Song(1, True))
    level = browser.find_element("css selector", "#level i")
    repeat(web, Meters(2, (0.5,) * 12, 47, -30, "", 0, 452), lambda: "scaleX(0.5)" in level.get_attribute("style"))
    assert browser.text("advice") == "near a quarter tone: try --tuning 452"
    assert browser.text("pinned") == "pinned"

    web.handle(Song(2, False))
    web.handle(ChordEvent.of(Chord(3, "7(b9,13)"), None, 3, 3.2, 0.9))
    web.handle(Meters(6, (0.5,) * 12, 0, -30, "", 0))
    expected = ["E♭13♭9", "E♭13♭9", "", "", ""]
    wait_for(lambda: [browser.text(name) for name in ("chord", "timeline", "key", "pinned", "advice")] == expected)
    with connect(f"ws://127.0.0.1:{web.port}/events", proxy=None) as late:
        assert [json.loads(late.recv(10))["type"] for _ in range(3)] == ["status", "song", "chord"]

    web.handle(Status("stopped", "", 200))
    servers.pop().close()
    wait_for(lambda: any("WebSocket" in entry["message"] for entry in browser.get_log("browser")))  # it has retried
    assert [browser.text(name) for name in ("status", "chord", "timeline")] == ["stopped", "E♭13♭9", "E♭13♭9"]
    wait_for(lambda: browser.text("banner") == "Stopped" and opacity(browser) < 0.5)


@pytest.mark.parametrize("size", [(1280, 720), (568, 270)])
def test_the_shortest_chords_in_the_history_are_whole_and_upright(web, browser, size):
    browser.resize(*size)
    browser.get(web.url)
    for time, chord in ((3, (3, "hdim7")), (3.3, (5, "maj7")), (3.35, (7, "7", 4)), (3.4, (10, "dim"))):
        play(web, time, *chord)
    wait_for(lambda: browser.text("timeline").split()[-4:] == ["D♯m7♭5", "Fmaj7", "G7/B", "A♯dim"])
    assert browser.execute_script("""
        return [...document.querySelectorAll("#timeline div:not(.unnamed) span")].every((label) => {
          const [name, block] = [label, label.parentNode].map((each) => each.getBoundingClientRect());
          const { transform, writingMode } = getComputedStyle(label);
          return name.left >= block.left && name.right <= block.right && name.height <= block.height
            && transform === "none" && writingMode === "horizontal-tb";
        })""")


def test_the_overlay_fades_in_silence(web, browser):
    browser.get(web.url + "overlay")
    wait_for(lambda: opacity(browser) == 1)
    play(web, 2)
    wait_for(lambda: opacity(browser) == 0)
    play(web, 3, 0, "maj")
    wait_for(lambda: opacity(browser) == 1)


def test_a_session_whose_input_has_stalled_is_not_called_listening(servers, browser):
    browser.get(servers[0].url)
    wait_for(lambda: browser.text("banner") == "No input is arriving" and opacity(browser) < 0.5)
    assert (browser.text("status"), browser.text("chord")) == ("no input", "B♭maj7")


@posix_only
def test_a_frozen_server_is_noticed_and_a_killed_one_leaves_the_overlay(live, browser, tmp_path):
    port = free_port(socket.SOCK_STREAM)
    soundfile.write(song := tmp_path / "long.wav", np.tile(piece(rate=8000), 75), 8000)
    session = live("--input", song, "--web", port)
    browser.get(f"http://127.0.0.1:{port}/")
    wait_for(lambda: browser.text("status") == "listening" and browser.text("chord") != "no chord")
    session.child.send_signal(signal.SIGSTOP)
    wait_for(lambda: browser.text("banner").startswith("No connection") and opacity(browser) < 0.5, seconds=15)
    assert browser.text("status") == "reconnecting"
    session.child.send_signal(signal.SIGCONT)
    wait_for(lambda: browser.text("status") == "listening" and not browser.text("banner"))

    browser.get(f"http://127.0.0.1:{port}/overlay")
    wait_for(lambda: opacity(browser) == 1)
    session.child.kill()
    wait_for(lambda: opacity(browser) == 0)


def test_a_link_that_drops_its_traffic_is_replaced(web, browser):
    """The first socket stays open and carries nothing, for ever."""
    browser.get(web.url)
    wait_for(lambda: browser.text("chord") == "B♭maj7")
    web._loop.call_soon_threadsafe(web._clients.clear)
    play(web, 3, 0, "maj")
    wait_for(lambda: browser.text("chord") == "C", seconds=15)


def test_nothing_on_the_overlay_moves_but_the_text(web, browser):
    def layout():
        return [browser.box(part) for part in ("#plate", "h1", "main p", "#key", "#lamps", "#bpm")]

    browser.get(web.url + "overlay")
    wait_for(lambda: browser.text("chord") == "B♭maj7")
    first = layout()
    web.handle(KeyEvent.of(Key.parse("C#m"), 2, 2, 0.9))
    for time, chord, meter, name in ((2, (3, "hdim7", 3), 3, "D♯m7♭5/F♯"), (3, (4, "maj"), 7, "E")):
        web.handle(BeatEvent(time, time, 1, meter, 20 * meter, 1))
        play(web, time, *chord)
        wait_for(lambda name=name: browser.text("chord") == name)
        assert layout() == first


@pytest.mark.parametrize("with_sections", [False, True])
@pytest.mark.parametrize("size", [(844, 340), (568, 270), (360, 740)])
def test_a_phone_shows_the_tempo_and_the_bar_large(web, browser, size, with_sections):
    if with_sections:
        web.handle(SectionEvent(3, 3, "B", "", 1))
    browser.resize(*size)
    browser.get(web.url)
    wait_for(lambda: browser.text("key") == "F major")
    repeat(web, BeatEvent(3, 3, 2, 4, 188, 1), lambda: browser.text("bpm"))
    lamp, beat = browser.box("#lamps i"), browser.box("#beat")
    assert float(browser.style("#bpm", "fontSize").removesuffix("px")) >= 36
    assert float(browser.style("#timeline span", "fontSize").removesuffix("px")) >= 18
    assert min(lamp["width"], lamp["height"]) >= 30
    assert lamp["left"] >= 0
    assert browser.box("#bpm small")["right"] <= browser.box("main")["right"]
    assert browser.box("#plate")["bottom"] <= browser.box("#timeline")["top"]
    assert beat["bottom"] <= browser.box("#plate")["bottom"]


def test_lamps_level_and_pitch_bars_show_in_forced_colours(web, browser):
    browser.emulate(features=[("forced-colors", "active"), ("prefers-reduced-motion", "reduce")])
    browser.get(web.url)
    wait_for(lambda: browser.text("key") == "F major")
    slow = BeatEvent(3, 3, 2, 4, 1, 1)  # it stays on show
    repeat(web, slow, lambda: browser.text("bpm") and browser.box("#level i")["width"] and opacity(browser) == 1)
    screen = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("L")

    def contrast(selector):
        box = browser.box(selector)
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return abs(screen.getpixel(middle) - screen.getpixel((0, 0)))

    assert contrast("#lamps i:not(.lit)") == 0
    for part in ("#lamps .lit", "#level i", "#chroma .sounding i", "#chroma div:not(.sounding) i"):
        assert contrast(part) > 100, part


def test_a_screen_reader_hears_the_present_and_then_each_change(web, browser):
    for time in range(2, 8):
        play(web, time, time, "min7")
    listener = """
        window.heard = [];
        new MutationObserver((changes) => changes.forEach(({ target, addedNodes }) => {
          if (target.matches?.("[aria-live]")) heard.push(...[...addedNodes].map((node) => node.textContent));
        })).observe(document, { subtree: true, childList: true })"""
    browser.open_after(listener, web.url)
    wait_for(lambda: browser.evaluate("heard.length") >= 2)
    web.handle(KeyEvent.of(Key.parse("Bb"), 8, 8, 0.9))
    play(web, 9)
    wait_for(lambda: browser.text("chord") == "no chord")
    assert browser.evaluate("heard") == ["Key: F major", "G minor 7", "Key: B flat major", "no chord"]


@pytest.mark.parametrize("has_wake_lock", [True, False])
def test_the_screen_is_kept_on(servers, browser, has_wake_lock):
    """A phone gets the page over plain http, where browsers offer no wake lock."""
    source = "navigator.wakeLock.request = async (kind) => { window.held = kind }"
    source = source if has_wake_lock else "delete Navigator.prototype.wakeLock"
    browser.open_after(source, servers[0].url)
    if has_wake_lock:
        assert (browser.execute_script("return window.held"), browser.text("awake")) == ("screen", "")
        return
    video = "const v = document.querySelector('video'); return !v.paused && v.videoWidth && v.currentTime && "
    wait_for(lambda: browser.execute_script(video + "v.clientHeight === innerHeight"))
    browser.find_element("id", "awake").click()
    wait_for(lambda: browser.execute_script(video + "!v.muted && v.srcObject.getAudioTracks().length"))
    assert browser.text("awake") == ""


@pytest.mark.parametrize(
    ("path", "host", "status"),
    [
        ("/", "localhost", 200),
        ("/page.js", "[::1]", 200),
        ("/", "rebound.example", 403),
        ("/../web.py", "localhost", 404),
    ],
)
def test_host_and_path_are_checked(servers, path, host, status):
    client = http.client.HTTPConnection("127.0.0.1", servers[0].port)
    client.request("GET", path, headers={"Host": f"{host}:{servers[0].port}"})
    assert client.getresponse().status == status
    client.close()


def test_origin_is_checked(servers):
    address = f"127.0.0.1:{servers[0].port}"
    with connect(f"ws://{address}/events", origin=f"http://{address}", proxy=None) as client:
        assert json.loads(client.recv(10))["state"] == "listening"
    with (
        pytest.raises(InvalidStatus, match="403"),
        connect(f"ws://{address}/events", origin="http://other.example", proxy=None),
    ):
        pass


def test_a_busy_port_is_explained(servers):
    with pytest.raises(HarmonyError, match="another port"):
        Web("127.0.0.1", servers[0].port)


def test_the_place_in_the_bar_shows_until_the_beats_stop(web, browser):
    browser.get(web.url)
    repeat(web, BeatEvent(3, 3, 2, 3, 150.4, 1), lambda: browser.text("bpm") == "150 bpm")
    assert browser.evaluate("[...lamps.children].map((lamp) => lamp.className)") == ["", "lit", ""]
    wait_for(lambda: not browser.text("bpm"))


@pytest.mark.parametrize(("path", "size"), [("", (1280, 720)), ("", (360, 640)), ("overlay", (640, 360))])
def test_a_likely_next_chord_shows_as_a_guess_with_its_count_in(web, browser, path, size):
    browser.resize(*size)
    browser.get(web.url + path)
    sure, weak = (NextEvent.of(ChordEvent.of(Chord(6, "hdim7", 3), None, 6, 4, chance), 4) for chance in (0.9, 0.3))
    for message in (SectionEvent(2, 4, "B", "", 0.5), sure, BeatEvent(4.5, 4.5, 2, 4, 120, 1)):
        web.handle(message)
    wait_for(lambda: browser.evaluate("document.querySelectorAll('#count-in b').length") == 3)
    wait_for(lambda: (browser.text("section"), browser.text("next")) == ("section B", "F♯m7♭5/A?"))
    assert browser.style("#guess", "borderTopStyle") == "dashed"
    inner, outer = browser.box("#guess"), browser.box("main")
    assert inner["right"] <= outer["right"]
    assert inner["bottom"] <= outer["bottom"]
    web.handle(weak)
    wait_for(lambda: browser.text("next") == "")
    assert not browser.errors()
