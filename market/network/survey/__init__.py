"""From a site list's rows to sites on the ground."""
