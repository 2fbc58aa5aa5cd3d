"""How soon the page answers a move of a slider, in Chromium."""

import contextlib
import statistics
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measuring import Ratio, seconds

MOVES = 9
_KEYS = ("ArrowLeft", "ArrowRight")
# The browser's own clock, from the key to the new expected cost.
_STOPWATCH = """() => {
  const cost = () => document.querySelector("#panel-offers .lead p:nth-child(2)")?.textContent;
  const before = cost();
  window.taken = new Promise((done, fail) => {
    setTimeout(() => fail("the answer did not change"), 60000);
    document.addEventListener("keydown", (key) => {
      const watch = new MutationObserver(() => {
        if (cost() && cost() !== before) {
          watch.disconnect();
          done((performance.now() - key.timeStamp) / 1000);
        }
      });
      watch.observe(document.body, { subtree: true, childList: true, characterData: true });
    }, { once: true, capture: true });
  });
}"""


def measure() -> Iterator[Ratio]:
    from tests.support.page import BROWSER, Visitor, chromium, served

    if not BROWSER:
        print("skipped: it needs chromium, or SOURCESIM_BROWSER")
        return
    command = [sys.executable, "-m", "sourcesim", "run", "resin"]
    unit = seconds(lambda: subprocess.run(command, capture_output=True, check=True), 3)
    with served() as address, chromium() as browser:
        visitor = Visitor(browser, address)
        page = visitor.page
        for name, key in (("price", "offer.0.price"), ("volume", "offer.0.capacity")):
            waits, work = [], []
            for move in range(MOVES):
                page.wait_for_selector("#panel-offers > .panel:not(.busy, .empty)")
                page.wait_for_timeout(1000)
                page.evaluate(_STOPWATCH)
                before = _cpu_seconds()
                visitor.field(key, "[role=slider]").press(_KEYS[move % 2])
                waits.append(page.evaluate("window.taken"))
                work.append(_cpu_seconds() - before)
            wait = statistics.median(waits)
            detail = (
                f"the median of {MOVES} moves; {statistics.median(work):.2f} s of CPU time in the "
                f"browser and the server together. `run resin` takes {unit:.2f} s"
            )
            yield Ratio(f"A new {name} to the new answer, over 1 s", wait, detail, at_most=1)


def _cpu_seconds() -> float:
    import psutil

    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:4])
    return total
