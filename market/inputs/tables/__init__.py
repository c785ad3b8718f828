"""From any file to named columns."""
