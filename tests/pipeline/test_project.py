from pathlib import Path

import pytest
from snakemake.common.configfile import load_configfile

from itnumm import InputError
from itnumm.pipeline.config import Given
from itnumm.pipeline.project import load_project
from itnumm.runtime.bundle import ROOT

WELL = "cases: t.tsv\nsystems:\n  well:\n    parameters: {a: 1e-8}\n    potential: a * x^2\n"
ATOMS = """cases: t.tsv
systems:
  gas: {parameters: {g: 1}, trap: x^2, pair: g * delta(r)}
  atom: {trap: x^2, pair: 1 / r, spins: ud}
  mix:
    parameters: {atoms: 2}
    species: {li: {count: atoms, statistics: Fermi, trap: x^2}, k: {mass: 6, trap: 6 * x^2}}
    pair: {k-li: delta(r)}
"""
ROW = "case,system,tolerance\none,well,1e-4\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(config=WELL, table=ROW, encoding="utf-8", *, snakemake=False):
        Path("c.yaml").write_text(config, encoding=encoding)
        Path("t.tsv").write_text(table)
        if snakemake:
            return load_project(given=Given(load_configfile("c.yaml"), [Path("c.yaml")]))
        return load_project([Path("c.yaml")])

    return load


def test_a_users_config_has_nothing_of_the_papers(load):
    project = load()
    assert (list(project.cases), project.paper, project.dynamics) == (["one"], None, {})
    assert project.cases["one"].system.definition["parameters"] == {"a": 1e-8}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_an_editor_saves_it_is_the_clean_one(load, encoding):
    wanted = load().cases["one"].settings()
    typed = "# Schrödinger\r\n" + WELL.replace("potential", "Potential").replace("1e-8", '"1,0e-8"')
    assert load(typed, encoding=encoding).cases["one"].settings() == wanted


def test_snakemakes_reading_of_a_config_is_the_same_or_refused(load):
    typed = WELL.replace("a * x^2", "“a\u00a0* x^2”") + "    walls: {x: [0, .inf]}\n"
    assert (
        load(typed, snakemake=True).cases["one"].settings() == load(typed).cases["one"].settings()
    )
    for extra in ("    potential: x^4\n", "    mass: 010\n", "    mass: 1:30\n", "seed:\n"):
        with pytest.raises(InputError, match=r"c\.yaml, line 6"):
            load(WELL + extra, snakemake=True)


def test_an_emptied_section_and_an_explicit_null_mean_none(load):
    table = "case,system,D,tolerance\nD3,lj_trap,3,1"
    project = load("cases: t.tsv\ndynamics:\npaper: null\nsystems: {lj_trap: {pair: null}}", table)
    assert (project.dynamics, project.paper, project.cases["D3"].system.pairs) == ({}, None, ())


@pytest.mark.parametrize(
    ("line", "has"),
    [("periodic: {x: [0, 1]}", "a periodic coordinate"), ("mass: 1 + x^2", "a varying mass")],
)
def test_one_mesh_is_refused_what_it_would_ignore(load, line, has):
    with pytest.raises(InputError, match=f"line 2.*a system with {has} needs a tolerance"):
        load(f"{WELL}    {line}\n", "case,system,N,dtau\none,well,100,0.1")


def test_a_system_with_a_shipped_name_replaces_it_whole(load):
    project = load(WELL.replace("well", "lj_trap"), ROW.replace("well", "LJ_trap"))
    assert project.cases["one"].system.domain.names == ("x",)


def test_the_papers_converged_rows_keep_its_method_where_the_table_leaves_it_open(load):
    table = (ROOT / "config/smoke.tsv").read_text().replace("\titnumm", "\t")
    config = (ROOT / "config/smoke.yaml").read_text().replace("config/smoke.tsv", "t.tsv")
    methods = {name: case.row.values["method"] for name, case in load(config, table).cases.items()}
    assert (methods["D2_converged"], methods["dimer_light"]) == ("itnumm", "auto")


def test_a_config_without_a_table_changes_the_default(load):
    project = load("systems: {lj_trap: {beta: [1 / omega]}}")
    assert project.paper
    assert project.cases["D3"].beta == pytest.approx([14.03], abs=0.01)


def test_a_row_sets_spins_and_counts(load):
    rows = "a,gas,udu,,1\nb,atom,,,1\nc,atom,UUDD,,1\nd,mix,,3,1"
    cases = load(ATOMS, f"case,system,spins,atoms,tolerance\n{rows}").cases.values()
    found = [(case.row.values["D"], case.particle_content[-1]) for case in cases]
    assert found == [(3, "udu"), (2, "ud"), (4, "uudd"), (4, "3 li + 1 k")]


def test_a_parameter_may_be_called_spins(load):
    config = WELL.replace("{a: 1e-8}", "{spins: 1}").replace("a * x", "spins * x")
    case = load(config, "case,system,tolerance,spins\none,well,1e-4,3").cases["one"]
    assert case.system.symbols["spins"] == 3


@pytest.mark.parametrize(
    "name", sorted((ROOT / "config" / "examples").glob("*.yaml")), ids=lambda p: p.stem
)
def test_each_example_is_valid_and_keeps_to_its_own_folder(name):
    assert load_project([name]).config["results"] == f"results/{name.stem}"


@pytest.mark.parametrize(
    ("config", "table", "message"),
    [
        (
            WELL.replace("potential", "potental"),
            ROW,
            'c.yaml: systems.well: unknown key "potental". Did you mean "potential"',
        ),
        (
            WELL.replace("a * x", "b * x"),
            ROW,
            'c.yaml, systems.well: potential: unknown variable "b"',
        ),
        (WELL + "    potential: x^4\n", ROW, 'c.yaml, line 6: the key "potential" is given twice'),
        (WELL + "    mass:\n", ROW, 'c.yaml, line 6: "mass" has no value'),
        (WELL + "    mass: null\n", ROW, "systems.well.mass has no value"),
        (WELL + "  two: {trap: x^2, pair: }\n", ROW, 'c.yaml, line 6: "pair" has no value'),
        (WELL + "results: a</script>\n", ROW, "would be markup"),
        (WELL + "    mass: -1\n", ROW, "mass: -1 is not above zero"),
        (WELL + "    bounds: {y: [0, 1]}\n", ROW, 'unknown coordinate "y"'),
        (WELL + "    beta: [hot]\n", ROW, "beta: unknown variable"),
        (WELL + "    trap: x^2\n", ROW, "either a trap"),
        (WELL + "    mass: [1\n", ROW, "c.yaml, line"),
        (WELL + "x: !!python/object/apply:os.getcwd []\n", ROW, "c.yaml, line 6"),
        (WELL + "dynamics: {go: {case: onw, duration: 1}}", ROW, 'dynamics.go: unknown case "onw"'),
        (WELL + "dynamics: {go: {case: one, duration: 1, drive: x * u}}", ROW, 'go.*drive.*"u"'),
        (WELL + "dynamics: {go: {case: one, duration: 1, initial: y}}", ROW, 'go.*initial.*"y"'),
        (WELL.replace("t.tsv", "none.tsv"), ROW, "none.tsv: cannot read it"),
        (
            WELL,
            ROW.replace("well", "wel"),
            't.tsv, line 2 \\(one\\): unknown system "wel". Did you mean "well"',
        ),
        (WELL, "case,system,N\none,well,100", "dtau is missing"),
        (WELL, "case,system,N,dtau,tolerance\none,well,100,1,1", "not both"),
        (WELL, "case,system,tolerance\none,lj_trap,1", "D, the number of particles, is missing"),
        (
            WELL,
            "case,system,N,dtau,kernel\none,well,100,1,harmonic",
            "needs particles in a harmonic trap",
        ),
        (WELL, "case,system,D,N,dtau\none,lj_trap,5,5e7,1", "Lower N or states"),
        (ATOMS, "case,system,D,spins,tolerance\none,gas,2,uud,1", "line 2.*names 3 particle"),
        (ATOMS, "case,system,spins,statistics,tolerance\none,gas,ud,bose,1", "are for fermions"),
        (ATOMS, "case,system,spins,tolerance\none,mix,uud,1", "spins are for a system with a trap"),
        (ATOMS, "case,system,statistics,tolerance\none,mix,bose,1", "each species has its own"),
        (ATOMS, "case,system,D,tolerance\none,mix,2,1", "D is 2, but mix has 3"),
        (ATOMS, "case,system,D,N,dtau\none,gas,2,100,1", "a contact interaction needs a tolerance"),
        (ATOMS, "case,system,N,dtau\none,mix,100,1", "several species or spins needs a tolerance"),
        (ATOMS + "    mass: 2\n", ROW, "systems.mix: mass goes with .* each species has its own"),
        (ATOMS.replace("k-li", "k-na"), ROW, 'systems.mix: pair: unknown species "na"'),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_value_gets_its_place_and_cause(load, config, table, message):
    with pytest.raises(InputError, match=message):
        load(config, table)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{case: two, over: {a: [1, 2]}}", r'c\.yaml, scans\.s: unknown case "two"'),
        ("{case: one, over: {b: [1, 2]}}", r'scans\.s: over: the system has no parameter "b"'),
        ("{case: one}", r"scans\.s\.over is missing"),
        ("{case: one, over: {a: 1}}", r"scans\.s\.over\.a is .*not a list"),
        ("{case: one, over: {a: {from: 0, to: 1}}}", "over: a: .*from, to and points"),
        ("{case: one, over: {a: {from: 0, to: 1, step: 0.1}}}", 'unknown key "step"'),
        ("{case: one, over: {a: {from: 0, to: 1, points: 1e9}}}", "the limit is 100000"),
        ("{case: one, over: {a: [1, x]}}", 'unknown variable "x"'),
        ("{case: mesh, over: {a: [1, 2]}}", "needs a row with a tolerance"),
    ],
)
def test_a_bad_scan_is_refused_with_its_place(load, entry, message):
    table = "case,system,tolerance,N,dtau\none,well,1e-4,,\nmesh,well,,100,0.1\n"
    with pytest.raises(InputError, match=message):
        load(f"{WELL}scans:\n  s: {entry}\n", table)


def test_a_scan_is_cut_into_more_parts_the_more_it_costs(load):
    scans = "scans:\n" + "".join(
        f"  {name}: {{case: {case}, over: {{{over}: {{from: 1, to: 2*pi, points: {points}}}}}}}\n"
        for name, case, over, points in [
            ("light", "one", "a", 101),
            ("heavy", "four", "g", 101),
            ("huge", "one", "a", 99999),
        ]
    )
    config = ATOMS + WELL.split("systems:\n")[1] + scans
    found = load(config, "case,system,D,tolerance\none,well,,1e-4\nfour,gas,4,1e-5\n").scans
    assert (
        1 == len(found["light"].parts) < len(found["heavy"].parts) <= len(found["huge"].parts) <= 48
    )
    for scan in found.values():
        points = [point for part in scan.parts for segment in part for point in segment]
        assert points == list(range(scan.grid.size))


def test_only_particles_that_cannot_pass_and_feel_a_force_can_melt(load):
    config = ATOMS + "  tonks: {trap: x^2, pair: 0, impenetrable: true}\n"
    rows = "".join(f"{name},{name},2,1e-3\n" for name in ("gas", "tonks", "lj_trap"))
    cases = load(config, f"case,system,D,tolerance\n{rows}").cases
    assert [name for name, case in cases.items() if case.can_melt] == ["lj_trap"]


CLUSTERS = """cases: t.tsv
systems:
  atom: {dimensions: 3, trap: -3 / r, pair: 1 / r, total_spin: 1/2}
  dot: {trap: 0, pair: r^2}
"""


def test_a_row_may_set_the_dimensions_the_total_spin_and_the_angular_momentum(load):
    table = (
        "case,system,D,tolerance,total_spin,angular_momentum,dimensions\n"
        "li,atom,3,1e-3,,,\nion,atom,2,1e-3,1,2,\nflat,dot,3,1e-3,1.5,1,2\n"
    )
    titles = [case.title for case in load(CLUSTERS, table).cases.values()]
    assert titles == [
        "li: atom, D = 3, S = 1/2, in space",
        "ion: atom, D = 2, S = 1, in space, L = 2",
        "flat: dot, D = 3, S = 3/2, in a plane, |M| = 1",
    ]


def test_a_parameter_keeps_the_column_of_its_name(load):
    config = WELL.replace("{a:", "{angular_momentum:").replace("a *", "angular_momentum *")
    (case,) = load(
        config, "case,system,tolerance,angular_momentum\na,well,1e-3,2.5\n"
    ).cases.values()
    assert case.row.parameters == {"angular_momentum": 2.5}


@pytest.mark.parametrize(
    ("more", "row", "message"),
    [
        ("", "case,system,D,N,dtau\na,atom,3,100,0.1", "plane or in space needs a tolerance"),
        ("", "case,system,D,tolerance\na,atom,2,0.1", "line 2 .*cannot have 0.5"),
        (
            "dynamics: {m: {case: a, duration: 1, kick: 1}}",
            "case,system,D,tolerance\na,atom,3,0.1",
            "dynamics.m: the motion of a wave packet is only for a line",
        ),
    ],
)
def test_what_a_cluster_cannot_do_is_refused_before_any_job(load, more, row, message):
    with pytest.raises(InputError, match=message):
        load(CLUSTERS + more, row)


MOLECULE = """cases: t.tsv
systems:
  well:
    units: {length: nm, energy: eV, mass: u}
    parameters: {a: 1, b: 1, unused: 0}
    potential: a * (x - b)^2
"""


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("resonances: {p: {case: two, window: [0, 1]}}", 'resonances.p: unknown case "two"'),
        ("resonances: {p: {case: one}}", r"resonances.p.window is missing"),
        ("resonances: {p: {case: one, window: [2, 1]}}", r"resonances.p: window: its low end"),
        ("resonances: {p: {case: one, window: [0, 1], width: 1}}", 'Did you mean "max_width"'),
        ("resonances: {p: {case: one, window: [0, 1], over: {unused: [1]}}}", "changes nothing"),
        ("resonances: {p: {case: one, window: [0, 1], over: {a: [1], b: [1]}}}", "one parameter"),
        ("line_lists: {l: {case: one, dipole: d(x)}}", r"line_lists.l: dipole"),
        ("line_lists: {l: {case: one, dipole: x, J: [3, 1]}}", r"line_lists.l: J is"),
        ("line_lists: {l: {case: one, dipole: x, upper: two}}", 'unknown case "two"'),
        ("line_lists: {l: &l {case: one, dipole: x}, l.levels: *l}", "also a table of l"),
    ],
)
def test_a_bad_entry_of_resonances_or_line_lists_is_refused_before_any_job(load, entry, message):
    with pytest.raises(InputError, match=message):
        load(MOLECULE + entry)
