"""RBTR-TV, the paper's method."""
