PAPER_FIGURES = ["fig1_spectra", "fig2_wavefunctions", "fig3_melting"]
SUPPLEMENT_FIGURES = [
    "oscillator",
    "dimer",
    "whole_spectrum",
    "error_against_dtau",
    "error_against_size",
]


def with_particles(role, *counts):
    """Of the cases that play a role in the paper, the last one with each particle count."""
    by_count = {CASES[name].system.particle_count: name for name in PAPER[role]}
    return [by_count[count] for count in counts if count in by_count]


def figure_inputs(role):
    """What the paper's three figures are drawn from. Fig. 3 is of four particles, or the most."""
    most = max(CASES[name].system.particle_count for name in PAPER[role])
    (pair,), crystal = with_particles(role, 2), with_particles(role, 4, most)[0]
    return {
        "axis": stores(PAPER["cases"]),  # these set the energy axis of both versions of Fig. 1
        "states": stores(PAPER[role]),
        "densities": stores(PAPER[role], "density.zarr"),
        "exact": stores(with_particles("exact", 1, 2)),
        "projected": stores([pair], "bose.zarr") + stores([pair], "fermi.zarr"),
        "thermal": stores([crystal], "thermal.zarr"),
    }


def paper_figures():
    names = PAPER_FIGURES + [f"supplement_{name}" for name in SUPPLEMENT_FIGURES]
    return expand("<results>/figures/{name}.png", name=names)


def no_paper(wildcards):
    raise WorkflowError("This config has no `paper` section, or its table lacks the rows.")


def everything():
    # On the paper's meshes the further analysis is slow, and is left until it is asked for.
    analysed = [
        name
        for name, case in CASES.items()
        if case.system.particle_count > 1 and not case.has_fixed_mesh
    ]
    probed = [
        name for name, case in CASES.items() if case.operators and not case.reason_for_no_overlaps
    ]
    wanted = [
        "<results>/tables/cases.tsv",
        *stores(CASES, "energies.tsv"),
        *expand("<results>/figures/cases/{case}/levels.png", case=list(CASES)),
        *expand("<results>/figures/cases/{case}/melting.png", case=analysed),
        *stores(probed, "matrix_elements.tsv"),
        *expand("<results>/figures/cases/{case}/spectrum.png", case=probed),
        *expand("<results>/figures/dynamics/{motion}.png", motion=list(PROJECT.dynamics)),
        *expand("<results>/figures/scans/{scan}.png", scan=list(PROJECT.scans)),
        *expand("<results>/figures/chains/{chains}.png", chains=list(PROJECT.chains)),
    ]
    if PAPER:
        audit = [f"converged_{name}" for name in PAPER_FIGURES] + ["level_by_level", "splittings"]
        wanted += paper_figures() + expand("<results>/figures/{name}.png", name=audit)
        wanted.append("<results>/tables/claims.tsv")
    return wanted
