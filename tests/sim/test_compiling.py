import tempfile

import numba

from sourcesim.sim.compiling import compiled


def doubled(number):
    return 2 * number


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def read_only(*args, **keys):
        raise OSError(30, "Read-only file system")

    # Numba tries each cache folder by opening a temporary file in it.
    monkeypatch.setattr(tempfile, "TemporaryFile", read_only)
    kernel = compiled(doubled)
    assert kernel(21) == 42
    assert kernel.stats.cache_path is None


def test_a_kernel_is_compiled_once_where_one_can(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiled(doubled)(21) == 42
    again = compiled(doubled)
    assert again(4) == 8
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_kernel_runs_if_the_disk_fills_as_it_is_saved(monkeypatch, tmp_path):
    def full(*args, **keys):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    assert compiled(doubled)(21) == 42
