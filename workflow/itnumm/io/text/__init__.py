"""Text files: the config, the table of cases, curves, and the tables of results."""
