"""Policies written in C: the interface, the build, and the class that calls them."""
