"""What the page shows of one frame, and the previews that fill it."""
