"""The `sam2` tracker, and selection by a click: SAM 2.1 (Ravi et al., 2024), run by `transformers`."""
