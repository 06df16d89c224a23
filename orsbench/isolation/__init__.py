"""Calls code that may crash, exit or never return, in a process of its own."""
