"""How frames move."""
