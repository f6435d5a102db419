"""Step 2: tell a subject from its background, in the frames and through their holes."""
