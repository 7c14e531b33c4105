"""The stochastic firefighter problem on any graph."""
