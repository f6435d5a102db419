"""PNG and APNG, chunk by chunk."""
