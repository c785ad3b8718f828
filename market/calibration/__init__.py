"""Fitting the demand model to a trace."""
