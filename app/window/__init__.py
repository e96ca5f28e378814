"""The desktop window. Views only: the physics is in `extraction` and `instruments`."""
