"""One round in, one outcome out: no clock, no files, no logging."""
