"""Captures and logs to observed counts."""
