"""The run folder: writing, checkpoints, reading back."""
