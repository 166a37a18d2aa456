"""Levels as a notebook shows them."""

import math

import pytest

import itnumm
from itnumm.io.text.display import rounded_to_error


@pytest.mark.parametrize(
    ("energy", "error", "shown"),
    [
        (3.3255293671, 1.6e-7, "3.3255294"),
        (-1.72737703, 4e-3, "-1.727"),
        (12345.678, 30, "12350"),
        (0.49999999, 2e-4, "0.5000"),
        (-3e-17, 1e-14, "0.00000000000000"),
        (1.054571817e-34, 5e-40, "1.054572e-34"),
        (1 / 3, math.nan, "0.3333333333"),
        (math.nan, math.nan, ""),
    ],
)
def test_an_energy_ends_at_the_first_digit_of_its_error_bar(energy, error, shown):
    assert rounded_to_error(energy, error) == shown


def test_a_table_has_units_and_keeps_a_users_text_as_text():
    well = itnumm.System("a * x^2", parameters={"a": 0.5}, units={"energy": "<b>cm^-1"})
    spectrum = itnumm.solve(well, 30)
    scan = itnumm.scan(well, {"a": [0.5, 2]}, 2, operators={"<i>": "x"})
    for page in (spectrum._repr_html_(), scan._repr_html_()):
        assert "&lt;b&gt;cm⁻¹" in page and "<i>" not in page and "<b>" not in page
    assert f"<td>{rounded_to_error(29.5, spectrum.errors[-1])}</td>" in spectrum._repr_html_()
    assert spectrum._repr_html_().count("<tr>") == 22
    assert f"<td>{rounded_to_error(3, scan.errors[1, 1])}</td>" in scan._repr_html_()
