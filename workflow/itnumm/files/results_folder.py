"""List what the workflow has written into a results folder."""

from pathlib import Path

from itnumm.files.receipts import read_receipt, recorded_outputs

# Where the rules write, within the results. The results of other configs may lie in there too.
FOLDERS = (
    "cases/*",
    "dynamics",
    "figures",
    "figures/*",
    "figures/cases/*",
    "paper",
    "tables",
    "tables/*",
)


def recorded_results(results: Path) -> list[str]:
    """What the workflow wrote there, relative to it. A copy in another folder is the user's."""
    folders = sorted(folder for pattern in FOLDERS for folder in results.glob(pattern))
    return [
        path.relative_to(results).as_posix()
        for folder in folders
        for path in recorded_outputs(folder)
        if path.exists() and read_receipt(path).get("folder", folder.name) == folder.name
    ]
