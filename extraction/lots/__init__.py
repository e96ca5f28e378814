"""Many devices: their statistics, outliers, scaling, wafer maps, cards and tables."""
