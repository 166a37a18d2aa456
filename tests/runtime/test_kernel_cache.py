"""Whatever has happened to the cache of compiled code, a kernel runs and gives the right answer."""

import errno
import os
import runpy

import numba
import numpy as np
import pytest

SOURCE = """
from itnumm.runtime.compilation import compiled

@compiled()
def total(values):
    found = 0.0
    for value in values:
        found += value
    return found
"""
VALUES = np.arange(5.0)


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would have it: with nothing in memory."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"), run_name="__main__")["total"]


def cache_files(folder):
    return [path for path in (folder / "cache").rglob("*") if path.is_file()]


def overwritten_in_the_middle(content):
    third = len(content) // 3
    return content[:third] + b"\xff" * third + content[2 * third :]


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[:-9], overwritten_in_the_middle],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_file_is_replaced(new_kernel, tmp_path, suffix, damage):
    new_kernel()(VALUES)
    (path,) = [path for path in cache_files(tmp_path) if path.suffix == suffix]
    path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        kernel = new_kernel()
        assert kernel(VALUES) == 10
        assert len(kernel.stats.cache_hits) == hits


def test_a_full_disk_only_costs_time(new_kernel, monkeypatch, capsys):
    def no_space(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    kernel = new_kernel()
    monkeypatch.setattr(os, "replace", no_space)
    assert kernel(VALUES) == 10
    assert "could not be saved (No space left on device)" in capsys.readouterr().err


def test_two_jobs_that_fill_it_at_once_each_get_their_own_code_back(new_kernel, monkeypatch):
    """The second job compiles for other arguments, just as the first writes its index."""
    replace, strided = os.replace, np.arange(10.0)[::2]

    def interleaved(source, target):
        if str(target).endswith(".nbi"):
            monkeypatch.setattr(os, "replace", replace)
            new_kernel()(VALUES)
        replace(source, target)

    first = new_kernel()
    monkeypatch.setattr(os, "replace", interleaved)
    first(strided)
    later = new_kernel()
    assert (later(VALUES), later(strided)) == (10, 20)
    assert len(later.stats.cache_hits) == 2
