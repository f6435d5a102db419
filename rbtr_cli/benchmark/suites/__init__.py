"""What each suite measures. `plan(data)` lists its cells."""
