"""How a system is solved: the registry, and a folder for each method."""
