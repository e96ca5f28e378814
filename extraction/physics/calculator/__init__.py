"""The physical models by name, evaluated from typed settings."""
