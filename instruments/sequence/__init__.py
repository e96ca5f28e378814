"""The steps of a measurement: calibrating, biasing, the DC sweep, and averaging each point."""
