"""The analyses of starvation and of reputation, for one run or for a study."""
