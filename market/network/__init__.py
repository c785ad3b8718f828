"""Sites, their projection and their conflict graph."""
