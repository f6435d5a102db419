"""RB non-local completion: low rank in groups of similar patches."""
