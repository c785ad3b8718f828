"""Searching for the best auction frequency."""
