"""Where a study's runs are made."""
