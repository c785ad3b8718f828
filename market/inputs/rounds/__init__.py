"""Single rounds in JSON."""
