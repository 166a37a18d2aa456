"""What the workflow's rules and scripts need: the config, the cases, and the running of jobs."""
