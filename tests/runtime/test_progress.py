"""What a long solve writes to standard error."""

import io
import sys

import pytest

import itnumm
from itnumm.runtime import progress
from known import chain, chain_levels


class Terminal(io.StringIO):
    """Keeps each write apart, as an unbuffered stream would send it."""

    def __init__(self):
        super().__init__()
        self.writes = []

    def write(self, text):
        if text:
            self.writes.append(text)


@pytest.fixture(autouse=True)
def every_solve_is_long(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", -1)


def test_each_step_is_one_whole_line_that_differs_from_the_others(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    itnumm.solve(chain(2), 4, 1e-3)
    assert sum("on the first grid" in line for line in terminal.writes) > 1
    for step, line in enumerate(terminal.writes, start=1):
        assert line.startswith(f"itnumm: step {step}, ")
        assert line.endswith(" s)\n")


def test_a_solve_goes_on_when_nobody_reads_its_progress(monkeypatch):
    class ClosedPipe(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", ClosedPipe())
    spectrum = itnumm.solve(chain(2), 4, 1e-3)
    assert spectrum.energies == pytest.approx(chain_levels(2, 4), abs=1e-3)
