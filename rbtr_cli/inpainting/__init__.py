"""Solvers that fill in missing pixels."""
