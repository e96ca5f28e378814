"""The plot widget, and the layers that it draws."""
