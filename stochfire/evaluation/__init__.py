"""Paired evaluation, its statistics and its result files."""
