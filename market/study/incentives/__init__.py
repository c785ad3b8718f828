"""What providers can gain by not telling the truth, and what that does to the market."""
