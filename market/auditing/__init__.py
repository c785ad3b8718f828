"""The search for broken promises and profitable lies."""
