"""ITNUMM's meshes, wavefunctions and propagators as arrays. docs/results.md lists them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import Lattice, LatticeMesh, QuadratureMesh
from itnumm.methods.itnumm.propagators.propagator import (
    Convolution,
    ExplicitPropagator,
    FactoredPropagator,
    Propagator,
)
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions, SampledWavefunctions
from itnumm.runtime.arrays import Array
from itnumm.states.mesh import Mesh, stored_points
from itnumm.states.store_layout import StoredStates, Variables
from itnumm.states.wavefunctions import Wavefunctions

# The dimensions of each array of the convolution along axis a.
CONVOLUTION_DIMENSIONS = {
    "lines": "line{a} field",
    "sources": "source{a}",
    "kernel": "row{a} band{a}",
    "band_starts": "start{a}",
}


def stored_mesh(stored: StoredStates) -> Mesh:
    """The inverse of `Mesh.store_layout`, for the three kinds of mesh that ITNUMM has."""
    points, weights, symmetry = stored_points(stored)
    arrays = stored.arrays
    kind = stored.attributes["mesh"]["kind"]
    if kind == QuadratureMesh.kind:
        rules = arrays["nodes"], arrays["widths"], arrays["indices"]
        return QuadratureMesh(points, weights, symmetry, *rules)
    if kind == LatticeMesh.kind:
        lattice = Lattice(
            origin=arrays["origin"],
            spacing=arrays["spacing"],
            walls=arrays["walls"],
            symmetry=symmetry,
            periods=arrays.get("periods", np.zeros(symmetry.dimension, dtype=np.int64)),
            cusps=arrays.get("cusps"),
        )
        return LatticeMesh(points, weights, symmetry, lattice, arrays["indices"])
    return Mesh(points, weights, symmetry)


def stored_wavefunctions(stored: StoredStates) -> Wavefunctions:
    """The wavefunctions on such a mesh."""
    mesh = stored_mesh(stored)
    amplitudes = stored.arrays["amplitudes"]
    if isinstance(mesh, LatticeMesh):
        return LatticeWavefunctions(mesh, amplitudes)
    splitting = Splitting.in_users_units(stored.system, **stored.attributes["splitting"])
    energies = stored.arrays["level_energy"]
    return SampledWavefunctions(mesh, amplitudes, stored.system, splitting, energies)


def propagator_layout(propagator: Propagator) -> tuple[Variables, dict[str, Any]]:
    """The arrays and the attributes of a propagator on a fixed mesh."""
    attributes = {"shift": propagator.shift, "dtau": propagator.dtau}
    if isinstance(propagator, ExplicitPropagator):
        matrix = {
            "data": ("entry", propagator.data),
            "columns": ("entry", propagator.columns),
            "row_starts": ("row", propagator.row_starts),
        }
        return matrix, {"sweeps": 0, **attributes}
    assert isinstance(propagator, FactoredPropagator)
    arrays = {name: ("point", getattr(propagator, name)) for name in ("left", "right", "places")}
    for a, convolution in enumerate(propagator.factors):
        for name, dimensions in CONVOLUTION_DIMENSIONS.items():
            arrays[f"sweep{a}_{name}"] = (dimensions.format(a=a), getattr(convolution, name))
    return arrays, {"sweeps": len(propagator.factors), **attributes}


def stored_propagator(arrays: Mapping[str, Array], attributes: Mapping[str, Any]) -> Propagator:
    """The inverse of `propagator_layout`."""
    shift = attributes["shift"]
    dtau = attributes["dtau"]
    if not attributes["sweeps"]:
        return ExplicitPropagator(
            shift, dtau, arrays["data"], arrays["columns"], arrays["row_starts"]
        )
    factors = tuple(
        Convolution(**{name: arrays[f"sweep{a}_{name}"] for name in CONVOLUTION_DIMENSIONS})
        for a in range(attributes["sweeps"])
    )
    return FactoredPropagator(
        shift, dtau, arrays["left"], arrays["right"], factors, arrays["places"]
    )
