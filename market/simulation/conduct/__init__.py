"""From faults to reputation."""
