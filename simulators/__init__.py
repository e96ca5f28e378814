"""What stands in for the world: the transistor, the instruments and ngspice."""
