"""Monitor-mode captures, read a chunk at a time in five stages, which `recording` joins.

1. `pcap`, `pcapng`: bytes to `records`, which say where each packet lies.
2. `decode`, `checksums`: each record's radio and MAC headers to one row of `frames`.
3. `history`, `answers`: what followed each data frame: an ACK, a BlockAck, a retry or a new frame.
4. `outcomes`: those facts to attempts that succeeded, failed or cannot be told.
5. `tally`, `caveats`: attempts to the Observations of each link, with their warnings.

Beside them, `capabilities` and `elements` read what the stations say that they support.
"""
