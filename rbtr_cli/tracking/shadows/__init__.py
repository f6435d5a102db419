"""The shadow or reflection that a followed thing casts."""
