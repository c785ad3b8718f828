"""What the mechanisms share when channels are sold place by place."""
