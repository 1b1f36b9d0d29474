"""One real browser for all of the pages' tests."""

import os
import shutil

import pytest
from selenium import webdriver
from support import require


class Browser(webdriver.Chrome):
    def text(self, name):
        return self.find_element("id", name).text

    def evaluate(self, expression, *arguments):
        return self.execute_script(f"return {expression}", *arguments)

    def style(self, selector, name):
        return self.evaluate("getComputedStyle(document.querySelector(arguments[0]))[arguments[1]]", selector, name)

    def box(self, selector):
        return self.evaluate("document.querySelector(arguments[0]).getBoundingClientRect().toJSON()", selector)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def emulate(self, media="", features=()):
        features = [{"name": name, "value": value} for name, value in features]
        self.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media, "features": features})

    def open_after(self, source, url):
        """Open a page with a script of the test's run before its own."""
        script = self.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
        self.get(url)
        self.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)

    def errors(self):
        return [entry["message"] for entry in self.get_log("browser") if entry["level"] == "SEVERE"]


@pytest.fixture(scope="session")
def chromium():
    require("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*flags.split(), "disable-sync", "mute-audio", *["no-sandbox"] * as_root]:
        options.add_argument(f"--{flag}")
    with Browser(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    chromium.resize(1280, 720)
    chromium.emulate()
    chromium.errors()
    yield chromium
    chromium.get("about:blank")
