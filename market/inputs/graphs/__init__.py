"""Conflict graphs that are given directly."""
