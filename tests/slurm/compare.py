"""Check that two results folders hold the same files, and the same numbers in their tables."""

import sys
from pathlib import Path

import pandas as pd

first, second = map(Path, sys.argv[1:])
names = [{path.relative_to(folder) for path in folder.rglob("*")} for folder in (first, second)]
assert names[0] == names[1], names[0] ^ names[1]
tables = sorted(name for name in names[0] if name.name in ("energies.tsv", "thermodynamics.tsv"))
assert tables
for name in tables:
    one, other = (pd.read_csv(folder / name, sep="\t") for folder in (first, second))
    pd.testing.assert_frame_equal(one, other, rtol=0, atol=1e-9, obj=str(name))
print(f"Both runs made the same {len(names[0])} paths, and {len(tables)} tables agree to 1e-9.")
