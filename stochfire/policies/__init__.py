"""Round-by-round policies, budget rules and their registry."""
