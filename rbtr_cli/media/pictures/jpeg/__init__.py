"""JPEG, segment by segment."""
