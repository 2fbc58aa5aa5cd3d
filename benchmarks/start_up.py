"""How long the command takes to answer."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Ratio, seconds


def measure() -> Iterator[Ratio]:
    def time_of(*command: str | Path) -> float:
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True))

    ours = time_of(Path(sys.executable).with_name("sourcesim"), "--help")
    imports = time_of(sys.executable, "-c", "import pandas, scipy.stats, matplotlib.pyplot")
    detail = f"{ours:.3f} s and {imports:.3f} s"
    yield Ratio("--help over importing the scientific stack", ours / imports, detail, at_most=1 / 3)
