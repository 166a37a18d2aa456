"""A tensor train as a store's arrays. docs/results.md lists them."""

from dataclasses import astuple
from typing import Any

from itnumm.io.stores.store import Store, Variables
from itnumm.methods.dmrg.mps.sites import Link
from itnumm.methods.dmrg.mps.wavefunctions import OnTrain
from itnumm.methods.dmrg.sine_dvr import Axis, Map
from itnumm.model.hamiltonian import Hamiltonian

KIND = "train"


def describe_train(train: OnTrain) -> tuple[Variables, dict[str, Any]]:
    maps = [(*astuple(axis.map), axis.low, axis.high) for axis, _, _ in train.links]
    variables: dict[str, tuple[str, Any]] = {"maps": ("gap map_field", maps)}
    for a, (axis, orbitals, core) in enumerate(train.links):
        variables |= {
            f"r{a}": (f"r{a}", axis.x),
            f"weights{a}": (f"r{a}", axis.weights),
            f"orbitals{a}": (f"r{a} orbital{a}", orbitals),
            f"core{a}": (f"orbital{a} {f'bond{a}' if a else 'level'} bond{a + 1}", core),
        }
    size = sum(core.size for core in train.cores)
    return variables, {"kind": KIND, "size": size, "sector": "ordered", "relative": True}


def stored_train(store: Store, system: Hamiltonian) -> OnTrain:
    links = []
    for a, (origin, scale, bend, exponential, low, high) in enumerate(store["maps"].tolist()):
        axis = Axis(Map(origin, scale, bend, bool(exponential)), low, high, len(store[f"r{a}"]))
        links.append(Link(axis, store[f"orbitals{a}"], store[f"core{a}"]))
    return OnTrain(system, tuple(links))
