"""The best that any mechanism could do in a round."""
