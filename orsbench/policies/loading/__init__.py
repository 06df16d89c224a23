"""From a SPEC to a class and its arguments."""
