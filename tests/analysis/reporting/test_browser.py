"""Reports in a real browser, wide and narrow."""

import os
import shutil

import pytest

import sourcesim

BROWSER = os.environ.get("SOURCESIM_BROWSER") or shutil.which("chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs chromium, or SOURCESIM_BROWSER")


@pytest.mark.parametrize(("example", "figures"), [("mid", 6), ("offshore", 3)])
def test_a_report_shows_its_figures_with_no_error_and_no_request(example, figures, tmp_path):
    from playwright.sync_api import sync_playwright

    name = "<script>alert(1)</script> & <img src=missing.png>"
    scenario = sourcesim.load(example, {"name": name})
    report = sourcesim.compare(scenario, replications=200, seed=1).save(tmp_path)[0].as_uri()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        requested, trouble = [], []
        page.on("request", lambda request: requested.append(request.url))
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(event, lambda what: trouble.append(what))
        page.goto(report)
        assert page.inner_text("h1") == name
        drawn = page.eval_on_selector_all("figure img", "all => all.map(i => i.naturalWidth > 0)")
        assert len(drawn) >= figures
        assert all(drawn)
        for width in (1280, 375):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requested if not url.startswith("data:")] == [report]
    assert trouble == []
