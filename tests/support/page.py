"""The page as a user meets it: `sourcesim app` in a process of its own, and Chromium on it."""

import contextlib
import os
import re
import shutil
import subprocess
import sys

from playwright.sync_api import expect, sync_playwright

BROWSER = os.environ.get("SOURCESIM_BROWSER") or shutil.which("chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# Every wait ends as soon as its condition holds, so this matters only on a very busy machine.
PATIENCE_MS = 240_000
expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def served(*arguments):
    """Yields the page's address."""
    words = [sys.executable, "-m", "sourcesim", "app", *arguments, "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET, timeout=PATIENCE_MS)


class Visitor:
    """One tab. `requested` has every address that it asked for, and `trouble` every error."""

    def __init__(self, browser, address, width=1280, height=900):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE_MS)
        self.requested, self.trouble = [], []
        self.page.on("request", lambda request: self.requested.append(request.url))
        self.page.on("console", lambda said: said.type == "error" and self.trouble.append(said))
        for event in ("pageerror", "dialog"):
            self.page.on(event, lambda what: self.trouble.append(what))
        self.page.goto(address)

    def part(self, panel, selector):
        return self.page.locator(f"#panel-{panel} {selector}")

    def reads(self, panel, words):
        """Wait until the panel's current answer holds these words, and return its sentences."""
        lead = self.part(panel, "> .panel:not(.stale) .lead")
        expect(lead).to_contain_text(words)
        return lead.locator("p").all_inner_texts()

    def field(self, key, part="input"):
        return self.page.locator(f'[data-key="{key}"] {part}').first

    def choose(self, dropdown, label):
        dropdown.click()
        self.page.get_by_role("option", name=label, exact=True).click()

    def open_tab(self, name):
        self.page.locator(f'#tabs input[value="{name}"]').click()

    def drop(self, slot, path):
        self.page.set_input_files(f"#slot-{slot} input[type=file]", path)

    def download(self, panel, name):
        with self.page.expect_download() as started:
            self.part(panel, f'a[download="{name}"]').click()
        return started.value.path()

    def fits(self, width):
        """Wait until nothing sticks out of a window this wide."""
        self.page.set_viewport_size({"width": width, "height": 800})
        expect(self.page.locator("html")).to_have_js_property("scrollWidth", width)
