import time

import orsbench

orsbench.replay("gradual", "sw-g-ors", seeds=1)
start = time.perf_counter()
ours = orsbench.replay("gradual", "sw-g-ors").decisions[0] / (time.perf_counter() - start)
print(f"sw-g-ors: {ours:,.0f} attempts/s")
