"""Observed counts, the estimator, and traces of success probability."""
