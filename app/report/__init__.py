"""Self-contained HTML reports of a device or a lot. Nothing here needs a display."""
