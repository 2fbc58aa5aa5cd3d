import pytest

import sourcesim


@pytest.fixture
def fit_text(tmp_path):
    """Fits a file that holds the given text or bytes."""

    def fit(content, **options):
        path = tmp_path / "history.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sourcesim.fit(path, **options)

    return fit
