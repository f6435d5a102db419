"""Drawn clips with known masks, on which the judge of the `motion` tracker is fitted."""
