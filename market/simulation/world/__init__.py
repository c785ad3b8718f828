"""What never changes during a run."""
