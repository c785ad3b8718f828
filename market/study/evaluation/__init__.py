"""The paper's evaluation, repeated."""
