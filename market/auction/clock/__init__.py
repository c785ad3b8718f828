"""The clock auction, which needs no groups."""
