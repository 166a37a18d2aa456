"""Where a Snakemake lacks one of the hooks that we use, the run goes on, and says what is lost."""

import pytest

FINE = "results/cases/fine/energies.tsv"
NOTE = "lacks a hook"
# To our code, a name that we misspell is the same as one that Snakemake has dropped.
MISSING = {
    "freshness.py": ("decide = DAG.update_needrun", "Reruns are decided by Snakemake's own"),
    "forking.py": ("= PythonScript.execute_script", "Each job starts a new Python"),
    "start.py": ("= LogEvent.RUN_INFO", "its jobs may go on"),
    "local.py": ("= workflow.resource_settings", "Give --cores"),
    "module_use.py": ("= workflow.modifier", "as if no other workflow had imported it"),
    "leftovers.py": ("rule.is_producer", "left from earlier runs are not looked for"),
}
MISSING_ON_USE = {
    "freshness.py": ("dag.toposorted", "Reruns are decided by Snakemake's own"),
    "forking.py": ("script.local_path", "Each job starts a new Python"),
    "lifetime.py": ("workflow.remote_execution_settings", "its jobs may go on"),
    "slurm.py": ("workflow.scheduler.get_executor", "the plugin chooses between"),
    "summary.py": ("self.workflow.pathvars", "without a summary"),
}


@pytest.mark.parametrize("missing", [MISSING, MISSING_ON_USE], ids=["at the start", "on use"])
def test_a_run_goes_on_without_its_hooks(checkout, missing):
    assert NOTE not in checkout.run("results/cases/mesh/mesh.zarr")
    for name, (hook, _) in missing.items():
        checkout.edit(f"workflow/itnumm/pipeline/snakemake/{name}", hook, f"{hook}_is_gone")
    output = checkout.run(FINE, "--cores", "1")
    assert abs(checkout.table(FINE).energy[0] - 0.5) < 1e-6
    for _, consequence in missing.values():
        assert consequence in output

    checkout.edit("mine.tsv", "6,1e-6", "3,1e-6")
    checkout.run(FINE, "--cores", "1")
    assert len(checkout.table(FINE)) == 3
