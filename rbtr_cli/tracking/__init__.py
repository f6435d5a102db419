"""Where a marked thing goes in a clip."""
