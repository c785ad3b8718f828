"""The SimPy processes. Each can start from the state at any time."""
