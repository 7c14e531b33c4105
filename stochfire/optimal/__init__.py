"""Exact optima, exact values of policies, and lower bounds."""
