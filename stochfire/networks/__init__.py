"""The immutable network, its generators and its file readers."""
