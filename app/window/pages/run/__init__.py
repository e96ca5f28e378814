"""A run, live or replayed: its state, and the views of it that both pages share."""
