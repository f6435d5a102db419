"""Examples for the dust scorer: clean scenes, drawn damage, and a simulated scan of both."""
