"""Physical MOSFET noise models."""
