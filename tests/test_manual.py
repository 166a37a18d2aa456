"""The snippets of the manual run, and its links lead somewhere."""

import doctest
import os
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import itnumm
from checkout import Checkout
from itnumm.motion import Motion

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", "config/README.md"]
PAGES += sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))
# These commands set up a machine or measure it, so they are not run here. The installs are tried
# by test_install.py, `./run` by test_run_script.py, and the cluster by tests/slurm/run.
NOT_RUN = (
    "conda ",
    "pip install ",
    "./run pytest",
    ".ci/run",
    "./run python benchmarks/compare.py",
    "snakemake --profile profiles/slurm ",
)


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def pages_with(language):
    return [page for page in PAGES if snippets(page, language)]


def prose(page):
    return re.sub(r"^```.*?^```", "", Path(ROOT, page).read_text(), flags=re.S | re.M)


def test_every_snippet_is_of_a_kind_that_is_run():
    """A snippet with no language is a diagram, and test_module.py runs the one in `python`."""
    for page in PAGES:
        languages = set(re.findall(r"^```(\w+)", (ROOT / page).read_text(), re.M))
        own = {"config/README.md": {"yaml", "text"}, "docs/workflow.md": {"python"}}
        assert languages <= {"pycon", "sh", *own.get(page, ())}, page


@pytest.mark.slow
@pytest.mark.filterwarnings("error::itnumm.AccuracyWarning")
@pytest.mark.parametrize("page", pages_with("pycon"))
def test_the_python_of_a_page_prints_what_it_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(snippets(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with matplotlib.rc_context({"savefig.dpi": 160}):
        result = runner.run(examples)
    assert result.attempted > 0
    assert result.failed == 0
    if os.environ.get("ITNUMM_REDRAW"):
        for picture in tmp_path.glob("*.png"):
            if f"images/{picture.name}" in prose(page):
                shutil.copy(picture, ROOT / "docs/images")


def shell_commands():
    """Each command once, in the order of the pages."""
    lines = [line for page in PAGES for each in snippets(page, "sh") for line in each.splitlines()]
    commands = dict.fromkeys(line.partition("#")[0].strip() for line in lines)
    return [command for command in commands if not command.startswith(NOT_RUN)]


@pytest.mark.slow
def test_the_shell_commands_are_accepted(tmp_path):
    """Only the manual's own config is built. Other tests build the rest, so it gets a dry run."""
    checkout = Checkout(tmp_path)
    (config,), (table,) = (snippets("config/README.md", kind) for kind in ("yaml", "text"))
    (tmp_path / "mine.yaml").write_text(config)
    (tmp_path / "mine.tsv").write_text(table)
    folder = tmp_path
    for command in shell_commands():
        program, *words = shlex.split(command.removeprefix("./run "))
        if program == "cd":
            folder /= words[0]
        elif program == "itnumm":
            dry_run = ["--dry-run"] if words[0] == "run" else []
            checkout.run(*words, *dry_run, program=checkout.ITNUMM[:-1], config=None, cwd=folder)
        else:
            assert program == "snakemake", command
            dry_run = [] if "mine.yaml" in words else ["--dry-run"]
            checkout.run(*words, *dry_run, config=None)
    assert (folder / "config/cases.tsv").is_file()
    assert itnumm.load(tmp_path / "results/mine/scans/barrier").energies.shape == (81, 6)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page)):
        if not link.startswith("https:"):
            name, _, anchor = link.partition("#")
            target = (ROOT / page).parent / name if name else ROOT / page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_every_page_and_every_picture_is_shown():
    assert all(f"({page}" in prose("README.md") for page in PAGES[1:])
    manual = "".join(map(prose, PAGES))
    assert [each.name for each in ROOT.glob("docs/images/*") if f"/{each.name}" not in manual] == []


def test_the_reference_names_everything_public():
    page = prose("docs/api.md")
    classes = itnumm.System, itnumm.Spectrum, itnumm.Scan, itnumm.LineList, Motion
    members = [name for each in classes for name in dir(each) if not name.startswith("_")]
    members = [name for name in members if name not in dir(tuple)]
    assert [name for name in (*itnumm.__all__, *members) if f"`{name}" not in page] == []
