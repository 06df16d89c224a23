"""The paper's algorithms, written for obviousness: everything is recounted on each decision."""

import math


def kl(p, q):
    if q >= 1:
        return 0 if p == 1 else math.inf
    return sum(a * math.log(a / b) for a, b in ((p, q), (1 - p, 1 - q)) if a > 0)


def kl_upper_bound(p, count, level):
    low, high = p, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if count * kl(p, middle) <= level else (low, middle)
    return low


class SlowKlUcb:
    """KL-R-UCB, or SW-KL-R-UCB when given a window of `seconds` or of `decisions`."""

    def __init__(self, link, seconds=math.inf, decisions=None, c=0):
        self.link, self.seconds, self.decisions, self.c = link, seconds, decisions, c
        self.rates = range(len(link.rates))
        self.history = []
        self.leader = None

    def select(self, now):
        if len(self.history) < len(self.rates):
            return len(self.history)
        recent = self.history[-self.decisions :] if self.decisions else self.history
        self.window = [past for past in recent if now - past["time"] <= self.seconds]
        return self.choose()

    def choose(self):
        return self.highest_index(self.rates, self.decisions or len(self.window) + 1)

    def update(self, now, rate, sent, acked):
        self.history.append(
            {"time": now, "rate": rate, "sent": sent, "acked": acked, "leader": self.leader}
        )

    def total(self, rate, key):
        return sum(past[key] for past in self.window if past["rate"] == rate)

    def success(self, rate):
        return self.total(rate, "acked") / max(self.total(rate, "sent"), 1)

    def highest_index(self, candidates, count):
        level = math.log(count) + self.c * math.log(max(1, math.log(count)))
        index = {
            k: self.link.goodput(k, kl_upper_bound(self.success(k), self.total(k, "sent"), level))
            for k in candidates
        }
        return min(k for k in candidates if index[k] * (1 + 1e-9) >= max(index.values()))


class SlowOrs(SlowKlUcb):
    """ORS on the given edges, with the same optional window."""

    def __init__(self, link, edges, **options):
        super().__init__(link, **options)
        self.around = [
            {k} | {end for edge in edges if k in edge for end in edge} for k in self.rates
        ]
        self.gamma = max(len(neighbourhood) for neighbourhood in self.around) - 1

    def choose(self):
        self.leader = max(self.rates, key=lambda k: self.link.goodput(k, self.success(k)))
        led_ever = 1 + sum(past["leader"] == self.leader for past in self.history)
        if (led_ever - 1) % (self.gamma + 1) == 0:
            return self.leader
        led = 1 + sum(past["leader"] == self.leader for past in self.window)
        return self.highest_index(self.around[self.leader], led)
