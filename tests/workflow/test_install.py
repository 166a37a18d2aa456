"""The installed package, outside the checkout, in folders whose names have a space."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml

ROOT = Path(__file__).parents[2]
SHIPPED = [
    "pyproject.toml",
    "README.md",
    "LICENSE",
    "Snakefile",
    "environment.yml",
    "config",
    "profiles",
    "workflow",
]


def call(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout + result.stderr


def install(folder, how):
    """An environment with the package in it, which borrows this one's dependencies."""
    source, venv = folder / "source", folder / "my env"
    source.mkdir()
    for name in SHIPPED:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, source)
    if how == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
        (requirement,) = (source / "dist").glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for arguments in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
            call("git", *arguments, cwd=source)
        requirement = f"git+{source.as_uri()}"
    call(sys.executable, "-m", "venv", "--without-pip", venv, cwd=folder)
    (site,) = venv.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = venv / "bin" / "python"
    call(
        python,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        requirement,
        cwd=folder,
    )
    assert str(site) in call(python, "-c", "import itnumm; print(itnumm.__file__)", cwd=folder)
    shutil.rmtree(source)
    return venv / "bin" / "itnumm"


@pytest.mark.parametrize("how", ["wheel", "git"])
def test_an_installed_package_runs_the_paper_and_a_users_config(tmp_path, how):
    itnumm, work = install(tmp_path, how), tmp_path / "my work"
    work.mkdir()
    plan = call(itnumm, "run", "--dry-run", cwd=work)
    assert "results/figures/fig1_spectra.png" in plan
    assert "results/tables/claims.tsv" in plan
    call(itnumm, "run", "results/cases/D2_dvr/energies.tsv", cwd=work)
    assert pd.read_csv(work / "results/cases/D2_dvr/energies.tsv", sep="\t").energy[
        0
    ] == pytest.approx(-0.2222325, abs=1e-6)

    call(itnumm, "init", "my own", cwd=work)
    own = work / "my own"
    assert "fig1" not in call(itnumm, "run", "--dry-run", cwd=own)
    (own / "wide.yaml").write_text((own / "config/config.yaml").read_text(), encoding="utf-16")
    call(itnumm, "run", "--configfile", "wide.yaml", "results/cases/a6/energies.tsv", cwd=own)
    assert pd.read_csv(own / "results/cases/a6/energies.tsv", sep="\t").energy[0] == pytest.approx(
        -6.642727, abs=1e-6
    )
    assert subprocess.run([itnumm, "init"], cwd=own, capture_output=True).returncode == 1


def test_conda_and_the_pins_cover_the_dependencies():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    *conda, from_pip = conda
    assert not any(entry.startswith("matplotlib>") for entry in conda)  # it would bring Qt along
    limited = [entry.replace("-base", "") for entry in [*conda, *from_pip["pip"]] if ">=" in entry]
    assert sorted(limited) == sorted(["python>=3.11", *wanted])
    pinned = {line.split("==")[0] for line in (ROOT / "requirements.txt").read_text().splitlines()}
    assert {entry.split(">=")[0] for entry in wanted} <= pinned
