"""From bids to leases, and their accounts."""
