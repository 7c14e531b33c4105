"""The Gymnasium environment, single and vectorised, and its pictures."""
