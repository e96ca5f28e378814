"""Runs: the folders in which measurements are recorded."""
