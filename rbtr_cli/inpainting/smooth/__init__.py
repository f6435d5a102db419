"""The smoothest fill: a method of its own, and the start of the others."""
