"""Paired studies: the same seeds under several variants of a scenario."""
