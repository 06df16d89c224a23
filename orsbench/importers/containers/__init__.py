"""Tables that are not stored as text. Each becomes CSV, which the text importers then read."""
