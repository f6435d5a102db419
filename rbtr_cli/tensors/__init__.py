"""Ket augmentation, unfoldings, tensor rings and their decomposition."""
