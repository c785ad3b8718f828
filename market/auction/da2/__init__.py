"""DA², step by step: partition, groups, prices, merge and budget."""
