"""The dfrc-sim command: a module a subcommand."""
