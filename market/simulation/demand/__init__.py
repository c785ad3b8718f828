"""Load, forecasts of it, and what the auctioneer believes about it."""
