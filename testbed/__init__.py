"""A real Linux Wi-Fi stack over two simulated radios, on which `orsbench record` is tried."""
