"""The mask as the user has made it: its marks, and their history."""
