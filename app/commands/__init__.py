"""One module per command. Each has `register(commands)` and imports its engine only when run."""
