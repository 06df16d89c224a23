"""Replay Wi-Fi rate-control policies on your own captures and logs."""

__version__ = "0.1.0"
