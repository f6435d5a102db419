"""Step 3: make one fill of the finds."""
