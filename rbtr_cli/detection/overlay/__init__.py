"""Logos, time stamps and subtitles: what was laid over the picture."""
