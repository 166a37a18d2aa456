"""The workflow needs Unix, for its signals and its shell. The library does not."""

import sys


def require_unix() -> None:
    if sys.platform == "win32":
        raise SystemExit(
            "On Windows the workflow needs WSL: run `wsl --install`, and install itnumm in there. "
            "The Python library, such as `itnumm.solve`, works without it."
        )
