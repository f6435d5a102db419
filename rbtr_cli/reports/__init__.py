"""Metrics, and results as a table, JSON, CSV, an HTML page or a comparison sheet."""
