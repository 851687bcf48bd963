"""Channel gains, from the path-loss model or from a file."""
