"""From spectra to parameters."""
