"""Where the damage is: one module for each kind."""
