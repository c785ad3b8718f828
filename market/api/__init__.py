"""The public functions. Each joins a computation to its report."""
