"""The `stochfire` command: one module for each subcommand."""
