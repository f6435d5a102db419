"""The paper's experiments, in its own layout."""
