"""The frozen releases, and their snapshots as test cases."""

import shutil
from pathlib import Path

import pytest

from .observing import read_json

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def each_entry(snapshot, section):
    """Run a test on every `name` and `frozen` value in a section, for every `release`."""
    cases = [
        pytest.param(release, name, frozen, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, frozen in _entries(read_json(release / f"{snapshot}.json")[section])
    ]
    return pytest.mark.parametrize(("release", "name", "frozen"), cases)


def _entries(section):
    return section.items() if isinstance(section, dict) else enumerate(section)


def unpack(release, folder):
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    for name in ("examples", "saved"):
        shutil.copytree(release / name, folder / name)
