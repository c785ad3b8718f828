"""Comparing variants."""
