"""Step 5: make one fill of the finds."""
