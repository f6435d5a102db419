"""What the baselines share: layouts, proximal maps and two ways to iterate."""
