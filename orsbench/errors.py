"""The one exception that bad input raises."""


class OrsbenchError(Exception):
    """Bad input or usage. The message names the file, the cause and the remedy."""
