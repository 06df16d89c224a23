"""Logs that drivers write."""
