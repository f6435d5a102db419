"""The `detection` suite: what `--detect` finds, what it spares, and what it costs."""
