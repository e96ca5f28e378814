"""The command line and the window: thin, and both over the same calls."""
