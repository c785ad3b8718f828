"""A report as files for a paper: tables, figures, a map layer and the methods."""
