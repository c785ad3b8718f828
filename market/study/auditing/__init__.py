"""The search for broken promises, in any mechanism."""
