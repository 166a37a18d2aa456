"""Tell whether a store from the workflow is older than the solution of its own case."""

from pathlib import Path

from itnumm.io.stores.ownership import our_attributes
from itnumm.pipeline.provenance.records import read_record


def why_stale(path: Path) -> str | None:
    """A message if the `states.zarr` beside this store has superseded it, and otherwise None.

    The config is not known here, so an edit of it counts only once the workflow has run.
    """
    own = our_attributes(path) or {}
    case = own.get("settings", {}).get("case")
    store = path.resolve()
    states = store.with_name("states.zarr")
    if case is None or store == states:
        return None
    latest = our_attributes(states)
    if latest is None:
        # A states.zarr that was merely deleted, to save room, has left its record behind.
        if not read_record(store) or read_record(states):
            return None
        cause = "The case was changed, and its new solve has not finished."
    else:
        if latest.get("settings", {}).get("case") != case:
            return None  # the two have only been put in one folder
        same_levels = latest["checksums"].get("level_energy") == own["checksums"]["level_energy"]
        if same_levels and latest["settings"] == own["settings"]:
            return None
        cause = "The case was solved again, and the states.zarr beside it has the new levels."
    return f"{path} is left from an earlier run, and no longer matches the case {case}. {cause}"
