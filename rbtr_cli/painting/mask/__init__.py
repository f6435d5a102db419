"""The mask as the user has made it: its shapes, and their history."""
