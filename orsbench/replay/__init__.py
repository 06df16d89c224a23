"""Runs policies on traces."""
