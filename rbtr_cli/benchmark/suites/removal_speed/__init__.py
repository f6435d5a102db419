"""The time and memory of a hole in HD video."""
