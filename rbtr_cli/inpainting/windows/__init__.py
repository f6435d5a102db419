"""Cut a clip into windows, those into tiles around the damage, and hand these to a method's solver."""
