"""Meshes, propagators and eigenstates as stores. docs/results.md lists what each holds."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from itnumm.io.stores.store import Store, Variables, read_store, write_store
from itnumm.io.text.tsv import by_row, write_tsv
from itnumm.methods.dmrg import store_layout
from itnumm.methods.dmrg.mps.wavefunctions import OnTrain
from itnumm.methods.fedvr.elements import ElementMesh
from itnumm.methods.itnumm.meshes.mesh import Lattice, LatticeMesh, Mesh, QuadratureMesh
from itnumm.methods.itnumm.propagators.propagator import (
    ExplicitPropagator,
    FactoredPropagator,
    Propagator,
    Sweep,
)
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.wavefunctions.on_mesh import on_mesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import build
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import level_table, total_spins
from itnumm.states.wavefunctions import OnMesh, Wavefunctions

Settings = Mapping[str, Any]
Place = str | Path

DIMENSIONS = {  # of the fields of meshes and propagators
    **dict.fromkeys(("points", "indices"), "point axis"),
    **dict.fromkeys(("weights", "left", "right", "places"), "point"),
    **dict.fromkeys(("nodes", "widths"), "axis node"),
    **{"origin": "axis", "spacing": "axis", "walls": "axis side", "periods": "axis"},
    "cusps": "axis other_axis",
    **{"edges": "edge", "exponents": "element side", "rows": "element node"},
    **{"data": "entry", "columns": "entry", "row_starts": "row"},
}
KINDS = {
    Mesh: "scattered",
    QuadratureMesh: "quadrature",
    LatticeMesh: "lattice",
    ElementMesh: "elements",
}
SECTORS = {None: "full", 0: "ordered", 1: "bose", -1: "fermi"}  # by the sign of an exchange
SWEEP_DIMENSIONS = {
    "lines": "line{a} field",
    "sources": "source{a}",
    "kernel": "row{a} band{a}",
    "band_starts": "start{a}",
}


def write_mesh(path: Place, mesh: Mesh, settings: Settings) -> None:
    variables, description = _describe(mesh)
    write_store(path, "mesh", variables, mesh=description, settings=settings)


def read_mesh(path: Place, system: Hamiltonian) -> Mesh:
    return _mesh(read_store(path, "mesh"), system)


def _describe(mesh: Mesh) -> tuple[Variables, dict[str, Any]]:
    description: dict[str, Any] = {"kind": KINDS[type(mesh)], "size": len(mesh)}
    description["sector"], fields = SECTORS[mesh.symmetry.exchanges.get(1)], vars(mesh)
    if isinstance(mesh, LatticeMesh):
        description["relative"], fields = mesh.symmetry.relative, fields | vars(mesh.lattice)
        if not mesh.lattice.periods.any():
            del fields["periods"]
    return _variables(fields), description


def _variables(fields: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
    given = (name for name in DIMENSIONS if fields.get(name) is not None)
    return {name: (DIMENSIONS[name], fields[name]) for name in given}


def _mesh(store: Store, system: Hamiltonian) -> Mesh:
    description = store.attributes["mesh"]
    symmetry = system.symmetry.sampled(0.0 if description["sector"] == "ordered" else None)
    symmetry = replace(symmetry, relative=description.get("relative", False))
    common = store["points"], store["weights"], symmetry
    if description["kind"] == "quadrature":
        return QuadratureMesh(*common, store["nodes"], store["widths"], store["indices"])
    if description["kind"] == "lattice":
        periods = store.arrays.get("periods", np.zeros(system.dimension, dtype=np.int64))
        laid = store["origin"], store["spacing"], store["walls"], symmetry, periods
        lattice = Lattice(*laid, store.arrays.get("cusps"))
        return LatticeMesh(*common, lattice, store["indices"])
    if description["kind"] == "elements":
        return ElementMesh(*common, store["edges"], store["exponents"], store["rows"])
    return Mesh(*common)


def write_propagator(path: Place, propagator: Propagator, settings: Settings) -> None:
    variables, sweeps = _variables(vars(propagator)), getattr(propagator, "sweeps", ())
    for a, sweep in enumerate(sweeps):
        for name, dimensions in SWEEP_DIMENSIONS.items():
            variables[f"sweep{a}_{name}"] = (dimensions.format(a=a), getattr(sweep, name))
    step = {"shift": propagator.shift, "dtau": propagator.dtau}
    write_store(path, "propagator", variables, sweeps=len(sweeps), settings=settings, **step)


def read_propagator(path: Place) -> Propagator:
    store = read_store(path, "propagator")
    step = store.attributes["shift"], store.attributes["dtau"]
    sweeps = tuple(
        Sweep(**{name: store[f"sweep{a}_{name}"] for name in SWEEP_DIMENSIONS})
        for a in range(store.attributes["sweeps"])
    )
    if sweeps:
        return FactoredPropagator(*step, store["left"], store["right"], sweeps, store["places"])
    return ExplicitPropagator(*step, store["data"], store["columns"], store["row_starts"])


def _describe_held(held: Wavefunctions) -> tuple[Variables, dict[str, Any]]:
    if isinstance(held, OnTrain):
        return store_layout.describe_train(held)
    assert isinstance(held, OnMesh)
    variables, description = _describe(held.mesh)
    return {**variables, "amplitudes": ("point level", held.amplitudes)}, description


def _held(store: Store, system: Hamiltonian, step: Splitting | None) -> Wavefunctions:
    if store.attributes["mesh"]["kind"] == store_layout.KIND:
        return store_layout.stored_train(store, system)
    return on_mesh(system, _mesh(store, system), store["amplitudes"], step, store["level_energy"])


def write_states(path: Place, states: Eigenstates, settings: Settings, **extra: Any) -> None:
    variables, description = _describe_held(states.wavefunctions)
    (level, quantum), step, hbar = states.quanta, states.splitting, states.system.units.hbar
    variables = {
        **variables,
        "level_energy": ("level", states.levels),
        "level_error": ("level", states.level_errors),
        "residual": ("level", states.residuals),
        "ladder": ("rung quantity", states.ladder * [hbar, 1, 1]),
        "energy": ("state", states.energies),
        "error": ("state", states.errors),
        "state_level": ("state", level),
        "state_quantum": ("state", quantum),
        **({"spin": ("state", total_spins(states))} if states.system.spins else {}),
    }
    if states.levels_above is not None and states.levels_above.size:
        extra["levels_above"] = states.levels_above.tolist()
    write_store(
        path,
        "states",
        variables,
        mesh=description,
        system=states.system.definition,
        splitting=step and {**asdict(step), "dtau": step.dtau * hbar},
        warnings=states.warnings,
        next_level=None if np.isnan(states.next_level) else states.next_level,
        settings={**settings, "method": states.method},  # never auto, so that they fix the result
        **extra,
    )


def read_states(path: Place) -> Eigenstates:
    store = read_store(path, "states")
    attributes = store.attributes
    system = build(attributes["system"])
    step = attributes["splitting"] and Splitting.of(system, **attributes["splitting"])
    return Eigenstates(
        system,
        _held(store, system, step),
        store["level_energy"],
        store["level_error"],
        store["residual"],
        len(store["energy"]),
        step,
        tuple(attributes["warnings"]),
        np.nan if attributes["next_level"] is None else attributes["next_level"],
        store["ladder"] / [system.units.hbar, 1, 1],
        attributes["settings"].get("method", "itnumm"),
        np.array(attributes["levels_above"]) if "levels_above" in attributes else None,
    )


def write_energies(path: Place, states: Eigenstates) -> None:
    write_tsv(path, by_row(level_table(states)))
