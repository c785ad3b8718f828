"""Many runs on shared seeds, and what can be concluded from them."""
