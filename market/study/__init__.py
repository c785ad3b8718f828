"""Questions that take many runs or many rounds to answer."""
