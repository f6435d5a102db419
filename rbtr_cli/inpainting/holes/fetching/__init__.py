"""Step 3: find the missing pixels in other frames."""
