"""Scattered loss in clips: the fills that follow the motion."""
