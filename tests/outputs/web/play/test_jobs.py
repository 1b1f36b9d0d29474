"""What a player does on the page, in a real browser."""

import base64
import re
from dataclasses import replace

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from support import wait_for

from rtharmony import BeatEvent, SectionEvent
from rtharmony.outputs.files.formats import FORMATS
from rtharmony.outputs.web.play import corrections
from rtharmony.outputs.web.play.song import Song

VERSE, CHORUS = ["D", "Bm", "G", "A"], ["G", "A", "D", "F♯m7♭5/C"]


def load(browser, url):
    browser.emulate(features=[("prefers-reduced-motion", "reduce")])
    browser.get(url)
    wait_for(lambda: browser.text("play"))
    return browser


@pytest.fixture
def page(browser, server):
    return load(browser, server.url)


def texts(page, selector):
    return page.evaluate("[...document.querySelectorAll(arguments[0])].map((each) => each.textContent)", selector)


def bars(page):
    script = "[...document.querySelectorAll('.chords')].map((bar) => [...bar.children].map((c) => c.textContent))"
    return [" ".join(names) for names in page.evaluate(script)]


def current(page):
    return page.evaluate("[...document.querySelectorAll('.bar')].findIndex((bar) => bar.ariaCurrent) + 1")


def click(page, selector, index=0):
    element = page.find_elements("css selector", selector)[index]
    page.evaluate("arguments[0].scrollIntoView({block: 'center'})", element)
    element.click()


def choose(page, name, value):
    Select(page.find_element("id", name)).select_by_value(value)


def press(page, *keys):
    ActionChains(page, duration=0).send_keys(*keys).perform()


def test_progress_shows_and_then_the_chart_with_its_tags_as_text(browser, server):
    ready, server.ready = server.ready, None
    server.advance(0.4)
    browser.get(server.url)
    wait_for(lambda: browser.evaluate("progress.value") == 0.4)
    assert (browser.text("title"), browser.text("waiting"), browser.text("play")) == ("song.wav", "Analysing", "")
    server.offer(*ready)
    wait_for(lambda: browser.text("play"))
    assert bars(browser) == VERSE + CHORUS + VERSE
    assert texts(browser, "h1, #artist, .name") == ["<b>Song</b>", "<img src=x> & Sons", "Verse", "Chorus", "Verse"]
    assert texts(browser, "#facts span") == ["Key: D major", "120 bpm", "4/4"]
    fetched = browser.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert all(address.startswith(server.url) for address in fetched)
    assert not browser.errors()


def test_a_click_goes_to_a_bar_and_the_chart_follows_the_audio_round_a_loop(page):
    click(page, ".bar", 6)
    assert (page.evaluate("audio.currentTime"), current(page)) == (12, 7)
    assert texts(page, "#ahead figcaption") == ["D", "F♯m7♭5/C"]
    page.execute_script("""
        window.visited = [];
        new MutationObserver((changes) => changes.forEach(({ target }) => {
          if (target.ariaCurrent) visited.push(target.ariaLabel.split(":")[0]);
        })).observe(document.body, { subtree: true, attributeFilter: ["aria-current"] });
        audio.playbackRate = 4""")
    click(page, ".loop", 1)
    click(page, "#play")
    wait_for(lambda: len(page.evaluate("visited")) >= 2)
    assert page.evaluate("visited")[:2] == ["Bar 8", "Bar 5"]
    click(page, ".bar", 0)
    assert not texts(page, ".looped, [aria-pressed=true]")


def test_any_bars_can_be_looped(page):
    click(page, ".bar", 2)
    last = page.find_elements("css selector", ".bar")[5]
    ActionChains(page, duration=0).key_down(Keys.SHIFT).click(last).send_keys(Keys.RIGHT).key_up(Keys.SHIFT).perform()
    assert texts(page, ".looped") == ["G", "A", "G", "A", "D"]


def test_the_last_section_loops_at_the_end_of_the_audio(page):
    page.execute_script("audio.currentTime = 23.8")
    press(page, "l", " ")
    wait_for(lambda: page.evaluate("!audio.paused && audio.currentTime > 16 && audio.currentTime < 23"))


def test_half_speed_keeps_the_pitch(page):
    choose(page, "speed", "50")
    click(page, "#play")
    page.execute_script("""
        const context = new AudioContext();
        const analyser = new AnalyserNode(context, { fftSize: 8192 });
        context.createMediaElementSource(audio).connect(analyser).connect(context.destination);
        window.loudestHz = () => {
          const levels = new Float32Array(4096);
          analyser.getFloatFrequencyData(levels);
          return Math.max(...levels) > -35 ? (levels.indexOf(Math.max(...levels)) * context.sampleRate) / 8192 : 0;
        }""")
    assert wait_for(lambda: page.evaluate("loudestHz()")) == pytest.approx(440, abs=12)
    assert page.evaluate("audio.playbackRate") == 0.5


def test_transposition_capo_and_shapes_survive_a_reload(page):
    def shape():
        return texts(page, "#now figcaption")[0], page.evaluate("document.querySelector('#now svg').ariaLabel")

    assert shape() == ("D", "frets from the low E: x x 0 2 3 2")
    assert texts(page, "#all-shapes figure:has(.barre) figcaption")[0] == "Bm"
    choose(page, "transpose", "1")
    wait_for(lambda: bars(page)[:4] == ["E♭", "Cm", "A♭", "B♭"])
    choose(page, "capo", "3")
    wait_for(lambda: bars(page)[:4] == ["C", "Am", "F", "G"])
    assert shape() == ("C", "frets from the low E: x 3 2 0 1 0")
    assert "Capo 3 (sounds in Eb major)" in page.text("facts")
    choose(page, "shapes", "piano")
    load(page, page.current_url)
    assert shape() == ("E♭for C", "keys: E flat, G, B flat")


def test_a_chord_typed_under_a_capo_is_saved_at_the_recordings_pitch(browser, server, saved):
    page = load(browser, server.url + "?capo=2")
    ActionChains(page, duration=0).double_click(page.find_elements("css selector", ".bar")[1]).perform()
    press(page, Keys.TAB, Keys.TAB, "H7", Keys.ENTER)
    wait_for(lambda: "'H7' is not a chord" in page.text("problem"))
    assert not saved.exists()
    press(page, Keys.HOME, Keys.DELETE, "E")
    click(page, "#alike input")
    click(page, "#save")
    wait_for(lambda: bars(page)[1] == bars(page)[9] == "Am E7")
    assert corrections.read(saved).chords == ((3, 4, "F#:7"), (19, 20, "F#:7"))

    click(page, "#correct")
    click(page, "#restore")
    wait_for(lambda: (bars(page)[1], bars(page)[9]) == ("Am", "Am E7"))
    click(page, "#undo")
    wait_for(lambda: bars(page)[1] == "Am E7")


def test_everything_works_by_keyboard(page):
    press(page, "]", Keys.RIGHT, Keys.RIGHT, Keys.LEFT, "-", "-", "+", "l")
    assert (current(page), page.evaluate("audio.playbackRate"), texts(page, ".looped")) == (6, 0.95, CHORUS)
    press(page, "e", "Em", Keys.ENTER)
    wait_for(lambda: bars(page)[5] == "Em")
    press(page, "[", "[", "r", "<i>hook", Keys.ENTER)
    wait_for(lambda: texts(page, ".name") == ["<i>hook", "Chorus", "<i>hook"])
    ActionChains(page, duration=0).key_down(Keys.CONTROL).send_keys("z").key_up(Keys.CONTROL).perform()
    wait_for(lambda: texts(page, ".name") == ["Verse", "Chorus", "Verse"])
    press(page, " ")
    wait_for(lambda: page.text("play") == "Pause")
    assert page.evaluate("[...document.querySelectorAll('.bar')].filter((bar) => bar.tabIndex === 0).length") == 1


def test_a_save_that_fails_says_so_and_keeps_what_was_typed(page, server):
    server.__exit__()
    press(page, "e", "Em", Keys.ENTER)
    wait_for(lambda: page.text("problem").startswith("Not saved: rtharmony does not answer"))
    assert (page.evaluate("fields.querySelector('input').value"), bars(page)[0]) == ("Em", "D")


def test_every_format_is_offered_and_a_download_is_what_the_page_shows(browser, server, tmp_path):
    page = load(browser, server.url + "?transpose=2")
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    press(page, "e", "F#m9", Keys.ENTER)
    wait_for(lambda: bars(page)[0] == "F♯m9")
    click(page, "#download")
    offered = set(texts(page, "#formats small"))
    assert offered >= {form.files[0].suffixes[0] for name, form in FORMATS.items() if name != "summary"}
    click(page, "#formats [value='.sheet.txt']")
    sheet = tmp_path / "song.sheet.txt"
    assert re.search(r"F#m9 +\| C#m +\| A +\| B ", wait_for(lambda: sheet.exists() and sheet.read_text("utf-8")))


@pytest.mark.parametrize("size", [(320, 640), (568, 270)])
def test_a_phone_shows_whole_names_and_keeps_the_current_bar_in_view(page, size):
    page.resize(*size)
    press(page, "]", "]", Keys.LEFT)
    bar, footer = page.box("[aria-current]"), page.box("footer")
    assert 0 <= bar["top"] < bar["bottom"] <= footer["top"] < footer["bottom"] <= size[1] + 1
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate(
        "[...document.querySelectorAll('.bar, figcaption')].every((e) => e.scrollWidth <= e.clientWidth)"
    )


def test_print_has_the_chart_and_shapes_in_black_on_one_sheet(page):
    page.emulate("print", [("prefers-color-scheme", "dark")])
    assert (page.text("tools"), page.text("transport"), page.style(".bar", "color")) == ("", "", "rgb(0, 0, 0)")
    assert page.style("[aria-current]", "backgroundColor") == "rgba(0, 0, 0, 0)"
    assert page.text("all-shapes").split()[:4] == VERSE
    assert len(re.findall(rb"/Type /Page\b", base64.b64decode(page.print_page()))) == 1


def test_a_song_with_no_beat_is_a_list_of_chords_and_silence_says_so(browser, server, analysis, wav, saved):
    events = [event for event in analysis.events if not isinstance(event, BeatEvent | SectionEvent)]
    server.offer(Song(replace(analysis, events=events), saved), wav)
    page = load(browser, server.url)
    press(page, Keys.RIGHT, "e", "Em", Keys.ENTER)
    wait_for(lambda: bars(page) == ["D", "Em", "G", "A", *CHORUS, *VERSE])
    assert page.text("remark").startswith("No steady beat")

    saved.unlink()
    server.offer(Song(replace(analysis, events=[]), saved), wav)
    press(load(browser, server.url), Keys.RIGHT, "[", "l", "e", "r")
    assert (page.text("remark"), page.errors()) == ("No chords were found.", [])


def test_another_site_in_the_same_browser_can_neither_save_nor_read_nor_frame(browser, server, saved, other_site):
    browser.get(other_site)
    reached = browser.execute_async_script(
        """
        const [url, done] = arguments;
        const body = JSON.stringify({ chords: [{ start: 0, end: 2, name: "Em" }], sections: [] });
        const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { src: url }));
        const sound = new Audio(url + "audio?song=this");
        Promise.allSettled([
          fetch(url + "edit?song=this", { method: "POST", body, mode: "no-cors" }),
          fetch(url + "edit?song=this", { method: "POST", body, headers: { "Content-Type": "application/json" } }),
          fetch(url + "chart?song=this"),
          new Promise((resolve, reject) => Object.assign(sound, { oncanplay: resolve, onerror: reject })),
        ]).then((results) => done(results.map((result) => result.status)))""",
        server.url,
    )
    assert reached == ["rejected"] * 4
    assert not saved.exists()
    wait_for(lambda: any("frame-ancestors" in message for message in browser.errors()))
