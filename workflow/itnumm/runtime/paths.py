"""Paths as users type and read them."""

import os
from pathlib import Path


def home_expanded(path: str | Path) -> Path:
    """With ~ as the home folder. Unlike pathlib's, it leaves ~name alone if that is no user."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def shown(path: Path) -> str:
    """Relative to the working folder if it is inside that."""
    whole = path.absolute()
    return str(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else path)
