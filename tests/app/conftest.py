from pathlib import Path

import pytest

from sourcesim.app import forms


@pytest.fixture
def asked():
    """What the page sends for an example, with some of its entries changed."""

    def request(example, changes=None, **files):
        base = forms.starting_document(example)
        own = {slot: forms.at(base, f"{slot}.history") for slot in forms.MARKETS}
        own = {slot: Path(path) for slot, path in own.items() if path}
        return forms.Request(base, forms.first_entries(base) | (changes or {}), own | files)

    return request
