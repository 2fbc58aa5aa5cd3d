import pytest

from .frozen import unpack


@pytest.fixture
def folder(release, tmp_path, monkeypatch):
    """The current folder holds what a user of the release had: inputs, examples and results."""
    unpack(release, tmp_path)
    monkeypatch.chdir(tmp_path)
