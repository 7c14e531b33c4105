"""Reading networks from files, one module a format."""
