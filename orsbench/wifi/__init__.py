"""802.11 rates, airtime and the neighbour graph."""
