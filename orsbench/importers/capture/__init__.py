"""Monitor-mode captures, read a chunk at a time in four stages.

1. `pcap`, `pcapng`: bytes to `records`, which say where each packet lies.
2. `frames`: each record's radio and MAC headers to one row.
3. `outcomes`: frames to attempts that succeeded, failed or cannot be told.
4. `tally`: attempts to the Observations of each link.
"""
