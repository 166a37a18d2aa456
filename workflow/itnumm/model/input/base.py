"""What the kinds of system have in common."""

from typing import Any

from itnumm.model.hamiltonian import Hamiltonian


class Definition:
    _hamiltonian: Hamiltonian

    @staticmethod
    def _points(given: Any) -> Any:
        """A curve's arrays. The public classes also read them from a file."""
        return given

    def __repr__(self) -> str:
        shown = dict(self._hamiltonian.definition)
        if "curves" in shown:
            shown["curves"] = {name: f"{len(x)} points" for name, (x, _) in shown["curves"].items()}
        if "units" in shown:
            shown["units"] = self._hamiltonian.units.names
        if "species" in shown:
            shown["species"] = dict(shown["species"])
        arguments = ", ".join(f"{key}={value!r}" for key, value in shown.items())
        return f"{type(self).__name__}({arguments})"
