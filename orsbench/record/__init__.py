"""Measures every rate of a live link."""
