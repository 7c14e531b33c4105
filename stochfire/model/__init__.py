"""Scenarios, states, sampled worlds and the rules."""
