"""The one circuit behind all the simulated instruments."""
