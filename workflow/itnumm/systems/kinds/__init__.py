"""The kinds of system that a user can define. Each checks its arguments, once."""
