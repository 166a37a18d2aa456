"""Describe a results folder: its paths, the contents of its tables and the layout of its stores.

Run on what commit 66b7d94 built from `config.yaml`, it wrote `results.json`.
"""

import json
import sys
from pathlib import Path

import pandas as pd
import xarray

RESULTS = Path(__file__).with_name("results.json")


def describe(folder):
    found = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if ".zarr/" in name or ".receipts" in name or name.startswith("logs"):
            continue
        if path.suffix == ".zarr":
            store = xarray.open_zarr(path)
            found[name] = {
                "arrays": {array: " ".join(store[array].dims) for array in store.variables},
                "attributes": sorted(store.attrs),
            }
        elif path.suffix == ".tsv":
            table = pd.read_csv(path, sep="\t")
            found[name] = json.loads(table.head(12).to_json(orient="split", index=False))
        elif path.is_file():
            found[name] = {}
    return found


if __name__ == "__main__":
    described = describe(Path(sys.argv[1]))
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in described.items())
    RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
