"""The wires: VISA ports, and the Prologix adapter."""
