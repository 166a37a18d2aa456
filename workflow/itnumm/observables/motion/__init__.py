"""Motion in real time: from any initial state, under any drive, within the computed states."""
