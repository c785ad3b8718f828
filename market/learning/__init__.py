"""The simulation stepped round by round, for reinforcement learning."""
