import pytest

from itnumm.methods.product.method import ProductBasis


@pytest.fixture(autouse=True)
def _itnumm_in_a_plane(monkeypatch):
    """These tests are of ITNUMM, also for the potentials that the product basis solves faster."""
    monkeypatch.setattr(ProductBasis, "is_preferred", lambda self, states: False)
