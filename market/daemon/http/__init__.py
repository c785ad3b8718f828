"""The routes, and the gate before them."""
