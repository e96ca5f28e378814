"""The Physics page: the physical MOSFET noise models."""
