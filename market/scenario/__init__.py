"""The validated settings of a simulation."""
