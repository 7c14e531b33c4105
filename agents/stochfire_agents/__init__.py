"""Learned agents for stochfire."""
