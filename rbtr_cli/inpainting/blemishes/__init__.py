"""Specks, hairs and thin lines in clips: filled from the nearest frames, with no search for patches."""
