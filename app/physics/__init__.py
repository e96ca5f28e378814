"""The physical models' results in words and tables, for the command line and the window."""
