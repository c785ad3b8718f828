"""The reports of studies and analyses."""
