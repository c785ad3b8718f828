"""What the columns of a site list mean."""
