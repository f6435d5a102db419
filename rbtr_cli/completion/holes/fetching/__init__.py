"""Step 2: find the missing pixels in other frames."""
