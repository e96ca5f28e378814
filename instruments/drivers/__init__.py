"""One driver per instrument. A driver is handed its link."""
