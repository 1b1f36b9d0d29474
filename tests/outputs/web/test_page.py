import http.client
import json
import os
import shutil

import pytest
from selenium import webdriver
from support import require, wait_for
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtharmony import BeatEvent, ChordEvent, HarmonyError, KeyEvent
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


@pytest.fixture(scope="module")
def browser():
    require("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-sync", *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def text(browser, name):
    return browser.find_element("id", name).text


def test_a_late_page_catches_up_follows_and_reconnects(servers, browser):
    browser.get(servers[0].url)
    wait_for(lambda: text(browser, "numeral") == "IVmaj7")
    assert [text(browser, name) for name in ("chord", "key", "camelot", "source")] == [
        "B♭maj7",
        "F major",
        "7B",
        MARKUP,
    ]
    assert not browser.find_elements("tag name", "img")
    assert browser.find_element("css selector", "#circle .sounding").text == "B♭"
    servers[0].handle(ChordEvent.of(Chord(2, "min"), Key.parse("F"), 3, 3.2, 0.9))
    servers[0].handle(Meters(4, (0.5,) * 12, -7, -20, "clipping", 0))
    wait_for(lambda: text(browser, "status") == "clipping" and text(browser, "timeline").split() == ["B♭maj7", "Dm"])
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]

    (old := servers.pop()).close()
    wait_for(lambda: text(browser, "status") == "reconnecting")
    assert text(browser, "chord") == "Dm"
    servers.append(Web("127.0.0.1", old.port))
    servers[0].handle(ChordEvent.of(Chord(7, "7"), None, 0, 0.2, 0.9))
    wait_for(lambda: text(browser, "chord") == "G7")
    assert text(browser, "key") == ""


def test_the_overlay_is_transparent_and_a_long_name_fits_a_phone(servers, browser):
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    )
    servers[0].handle(ChordEvent.of(Chord(8, "hdim7", 10), Key.parse("Am"), 3, 3.2, 0.9))
    for page, background in (("", "rgb(12, 15, 22)"), ("overlay", "rgba(0, 0, 0, 0)")):
        browser.get(servers[0].url + page)
        wait_for(lambda: text(browser, "chord") == "G♯m7♭5/F♯")
        box = browser.find_element("id", "chord").rect
        assert box["x"] >= 0
        assert box["x"] + box["width"] <= 360
        assert browser.execute_script("return getComputedStyle(document.documentElement).backgroundColor") == background


def test_level_advice_a_pin_a_new_song_and_the_end(servers, browser):
    web = servers[0]
    browser.get(web.url)
    wait_for(lambda: text(browser, "key") == "F major")
    web.handle(Song(1, True))
    web.handle(Meters(2, (0.5,) * 12, 47, -30, "", 0, 452))
    wait_for(lambda: text(browser, "advice") == "near a quarter tone: try --tuning 452")
    assert "scaleX(0.5)" in browser.find_element("css selector", "#level i").get_attribute("style")
    assert text(browser, "pinned") == "pinned"

    web.handle(Song(2, False))
    web.handle(ChordEvent.of(Chord(3, "7(b9,13)"), None, 3, 3.2, 0.9))
    web.handle(Meters(6, (0.5,) * 12, 0, -30, "", 0))
    expected = ["E♭13♭9", "E♭13♭9", "", "", ""]
    wait_for(lambda: [text(browser, name) for name in ("chord", "timeline", "key", "pinned", "advice")] == expected)
    with connect(f"ws://127.0.0.1:{web.port}/events", proxy=None) as late:
        assert [json.loads(late.recv(10))["type"] for _ in range(3)] == ["status", "song", "chord"]

    web.handle(Status("stopped", "", 200))
    servers.pop().close()
    wait_for(lambda: any("WebSocket" in entry["message"] for entry in browser.get_log("browser")))  # it has retried
    assert [text(browser, name) for name in ("status", "chord", "timeline")] == ["stopped", "E♭13♭9", "E♭13♭9"]


def test_a_name_in_the_history_is_whole_or_absent(servers, browser):
    browser.get(servers[0].url)
    wait_for(lambda: text(browser, "key") == "F major")
    for time, chord in ((2, (9, "min7")), (2.4, (7, "7", 4)), (2.7, (7, "7")), (2.8, (0, "maj"))):
        servers[0].handle(ChordEvent.of(Chord(*chord), None, time, time + 0.2, 0.9))
    servers[0].handle(Meters(4, (0.5,) * 12, 0, -30, "", 0))
    wait_for(lambda: text(browser, "timeline").split()[-3:] == ["Am7", "G7/B", "C"])
    assert browser.execute_script("""
        return [...document.querySelectorAll("#timeline div:not(.unnamed) span")].every((label) => {
          const [name, block] = [label, label.parentNode].map((each) => each.getBoundingClientRect());
          return name.left >= block.left && name.right <= block.right && name.height <= block.height;
        })""")


@pytest.mark.parametrize("has_wake_lock", [True, False])
def test_the_screen_is_kept_on(servers, browser, has_wake_lock):
    """A phone gets the page over plain http, where browsers offer no wake lock."""
    source = "navigator.wakeLock.request = async (kind) => { window.held = kind }"
    source = source if has_wake_lock else "delete Navigator.prototype.wakeLock"
    script = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
    browser.get(servers[0].url)
    browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)
    if has_wake_lock:
        assert (browser.execute_script("return window.held"), text(browser, "awake")) == ("screen", "")
        return
    video = "const v = document.querySelector('video'); return !v.paused && v.videoWidth && v.currentTime && "
    wait_for(lambda: browser.execute_script(video + "v.clientHeight === innerHeight"))
    browser.find_element("id", "awake").click()
    wait_for(lambda: browser.execute_script(video + "!v.muted && v.srcObject.getAudioTracks().length"))
    assert text(browser, "awake") == ""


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


def test_the_place_in_the_bar_shows_until_the_beats_stop(servers, browser):
    browser.get(servers[0].url)
    wait_for(lambda: text(browser, "key") == "F major")
    servers[0].handle(BeatEvent(3, 3, 2, 3, 60.4, 1))
    wait_for(lambda: text(browser, "bpm") == "60 bpm")
    lamps = browser.find_elements("css selector", "#lamps i")
    assert [lamp.get_attribute("class") for lamp in lamps] == ["", "lit", ""]
    wait_for(lambda: not text(browser, "bpm"))
