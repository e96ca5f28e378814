"""What needs the real ngspice: verification, and the fit of the unified model."""
