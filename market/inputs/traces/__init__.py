"""Traffic traces: their times, series and readings."""
