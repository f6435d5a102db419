"""Step 4: make up what no frame shows."""
