"""Providers that do not simply tell the truth: what they see, remember and make of it."""
