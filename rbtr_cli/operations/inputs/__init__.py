"""The files that belong to one input, and those that only rbtr reads."""
