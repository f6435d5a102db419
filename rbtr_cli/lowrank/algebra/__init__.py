"""Reduced-biquaternion (RB) arrays, colour embeddings, SVD and shrinkage."""
