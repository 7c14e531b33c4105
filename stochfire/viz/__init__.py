"""Plots. None needs a display."""
