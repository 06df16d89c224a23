"""A sniffer's frames as a table: read as a table is, and judged as a capture is."""
