"""Statistics over replications: arrays in, arrays out."""
