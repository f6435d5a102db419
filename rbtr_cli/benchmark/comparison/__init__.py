"""Methods side by side on the same damage: what the suites that fill in pixels share."""
