import compileall

import pytest

from checkout import PACKAGES, ROOT, Checkout


def pytest_itemcollected(item):
    """Every test in this folder runs Snakemake."""
    item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def bytecode():
    """As after an install, even where Python is told not to write any."""
    for folder in PACKAGES:
        compileall.compile_dir(ROOT / folder, maxlevels=0, quiet=2)


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


@pytest.fixture(scope="module")
def shared_checkout(tmp_path_factory):
    return Checkout(tmp_path_factory.mktemp("checkout"))
