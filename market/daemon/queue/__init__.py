"""The jobs, and the pool of workers that they are handed to."""
