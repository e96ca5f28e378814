"""The Lot page: many devices, their statistics and their wafers."""
