"""Files from mapping programs, as tables of points."""
