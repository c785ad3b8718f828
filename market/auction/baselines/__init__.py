"""The mechanisms that DA²'s paper compares it with."""
