"""Which Python `./run` picks, and what it says when there is none. Nothing is really installed."""

import shutil
import subprocess
import sys

import pytest

from itnumm.runtime.bundle import ROOT

# The real interpreter, posing as another. Its `venv` only notes who made the environment.
POSER = """#!{real} -I
import pathlib, platform, sys
me, arguments = pathlib.Path(sys.argv[0]).resolve(), sys.argv[1:]
if arguments[0] == "--version":
    print("Python {version}")
elif arguments[0] == "-c":
    import sysconfig, types
    sysconfig.get_config_vars()
    sys.modules.update(dict.fromkeys(["ensurepip", "venv"], {has_venv} and types or None))
    sys.version_info = tuple(map(int, "{version}".split(".")))
    sys._base_executable, sys.platform, platform.machine = str(me), "{system}", lambda: "x86_64"
    exec(arguments[1])
elif arguments[:2] == ["-m", "venv"]:
    import shutil
    folder = pathlib.Path(arguments[-1])
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "bin").mkdir(parents=True)
    (folder / "bin/python").symlink_to(me)
else:
    sys.exit(not {installs})
"""


class Machine:
    def __init__(self, path):
        self.path = path
        (path / "bin").mkdir()
        for name in ("run", "requirements.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, path)
        for tool in ("cat", "cksum", "dirname", "uname"):
            (path / "bin" / tool).symlink_to(shutil.which(tool))

    def add(self, name, version, system="linux", installs=True, has_venv=True):
        facts = {"version": version, "system": system, "installs": installs, "has_venv": has_venv}
        (self.path / "bin" / name).write_text(POSER.format(real=sys.executable, **facts))
        (self.path / "bin" / name).chmod(0o755)

    def run(self, **environment):
        environment["PATH"] = str(self.path / "bin")
        command = [self.path / "run", "python", "--version"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_it_prefers_a_python_that_has_wheels_and_can_make_an_environment(machine):
    machine.add("python3", "3.14")
    machine.add("python", "3.10")
    machine.add("python3.13", "3.13", has_venv=False)
    machine.add("python3.12", "3.12")
    assert machine.run().stdout == "Python 3.12\n"


def test_a_python_without_wheels_serves_where_there_is_a_compiler(machine):
    machine.add("python3", "3.14")
    assert machine.run().stdout == "Python 3.14\n"


def test_a_changed_python_is_honoured_and_then_kept(machine):
    machine.add("python3", "3.11")
    machine.add("mine", "3.13")
    assert machine.run().stdout == "Python 3.11\n"
    assert machine.run(PYTHON="mine").stdout == "Python 3.13\n"
    for again in (machine.run(PYTHON="mine"), machine.run()):
        assert (again.stdout, again.stderr) == ("Python 3.13\n", "")

    refused = machine.run(PYTHON="missing")
    assert refused.returncode == 1 and "PYTHON is missing, which is not" in refused.stderr
    assert machine.run().stderr == ""  # the environment is still there

    (machine.path / "bin/mine").unlink()  # as by an upgrade of the system
    assert machine.run().stdout == "Python 3.11\n"


@pytest.mark.parametrize(
    ("version", "system", "cause"),
    [
        ("3.10", "linux", "needs Python 3.11 or later"),
        ("3.15", "linux", "some have no wheel for Python 3.15"),
        ("3.12", "darwin", "some have no wheel for Python 3.12 on this machine"),
    ],
    ids=["too old", "too new", "Intel Mac"],
)
def test_without_a_fitting_python_it_says_what_to_do(machine, version, system, cause):
    machine.add("python3", version, system, installs=False)
    for failed in (machine.run(), machine.run()):  # half an environment is never used
        assert failed.returncode == 1
        assert cause in failed.stderr and "PYTHON=" in failed.stderr and "conda" in failed.stderr
