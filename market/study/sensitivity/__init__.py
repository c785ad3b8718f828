"""Whether an answer survives the assumptions."""
