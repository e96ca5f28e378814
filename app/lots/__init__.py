"""Fitting many devices at once, for the command line and the window alike."""
