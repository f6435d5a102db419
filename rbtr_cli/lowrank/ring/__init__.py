"""Tensor rings, and Algorithm 1, which makes them."""
