"""Rate-control policies, one to a file."""
