"""Loopback servers and terminals that carry bytes to the simulated instruments."""
