"""From a plan to spectra."""
