"""Reading the config and the table, and reading and writing results. No numerics here."""
