"""Conclusions drawn from traces and results."""
