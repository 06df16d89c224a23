"""Compiles plain Python functions and classes with numba, and caches the machine code."""
