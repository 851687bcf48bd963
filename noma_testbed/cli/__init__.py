"""The `noma` command. Each subcommand is a module here with a function `command`."""
