"""What frames pass through before and after the windows, and the choice among it."""
