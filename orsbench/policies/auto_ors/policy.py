"""Chooses among the leader's neighbours, as ORS does, from estimates that need no window."""

import math

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies.auto_ors.counts import Counts
from orsbench.policies.auto_ors.tracker import Tracker
from orsbench.policies.base import Policy
from orsbench.policies.parts import kl
from orsbench.policies.parts.neighbourhoods import Neighbourhoods
from orsbench.wifi.link import Link

_CURIOSITY = 0.8
_STRUCTURE_NATS = 0.5
_CHEAP_SCOUT = 0.5  # of the time of the best rate's attempt
_SCOUT_SHARE = 0.011  # of the airtime, just after the leader changes
_SCOUT_FADE_S = 0.15
_MOST_SCOUT_FRAMES = 8  # in a row
_DISTANT_IDLE_WEIGHT = 0.3


@compiled
class AutoOrs(Policy):
    """Explores beside the leader, and finds by itself how fast the link changes."""

    source = "this project"

    def __init__(self, link: Link, rng: np.random.Generator) -> None:
        count = len(link.rates)
        self.link = link
        self.around = Neighbourhoods(link.neighbours)
        self.leader = count // 2
        self.leader_mbps = 0.0
        self.led_since_s = 0.0
        self.rover = 0  # visits every rate in turn, so that a false peak is no trap
        self.tracker = Tracker(link, self.leader)
        self.counts = Counts(link)
        self.scout_run = 0
        self.scout = -1  # the rate being scouted, for as long as its frames arrive
        self.scout_credit_s = 0.0
        self.success = np.zeros(count)
        self.worth = np.zeros(count)  # how many frames each estimate of success is worth
        self.mbit = np.array([link.goodput(k, 1.0) * link.airtime(k) for k in range(count)])
        backoff_s = [link.airtime(0, retry) - link.airtime(0) for retry in range(link.max_tries)]
        self.failure_s = np.roll(backoff_s, -1)  # the extra wait that a failure of each try brings

    def select(self, now: float, retry: int) -> int:
        near, still = self.around.of(self.leader), self.counts.hold(self.leader)
        self.rover = self.rover + 1 if self.rover + 1 < len(self.mbit) else 0
        self._elect(now, near, still)
        best, best_gain = self.leader, -math.inf
        for place in range(len(near) + 1):
            rate = self._candidate(near, place)
            gain = self.success[rate] * self._prize(rate, retry) - self._price(rate)
            if gain > best_gain:
                best, best_gain = rate, gain
        self.single_frame = self.scout >= 0 and self.scout != best
        if self.single_frame:
            return self.scout
        self.scout = -1
        # A retry never explores, since failures in a row bring long backoffs.
        return best if retry > 0 else self._explore(now, near, still, best, best_gain)

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        share = _SCOUT_SHARE / math.sqrt(1.0 + (now - self.led_since_s) / _SCOUT_FADE_S)
        earned_s = share * (now - self.tracker.observed_s)
        if self.scout >= 0:  # a scout pays for the time that it wastes
            useful_s = self.mbit[rate] / self.link.frames[rate] / self.leader_mbps
            frame_s = self.link.airtime(rate, 0, True)
            earned_s += (useful_s if acked else -self.failure_s[0]) - frame_s
            self.scout_run += 1
            if not acked or self.scout_run >= _MOST_SCOUT_FRAMES:
                self.scout = -1
        self.scout_credit_s = min(self.scout_credit_s, 0.0) + earned_s
        self.counts.observe(rate, sent, acked, self.tracker.observe(now, rate, sent, acked))

    def _elect(self, now: float, near: np.ndarray, still: bool) -> None:
        before, self.leader_mbps = self.leader, -1.0
        for place in range(len(near) + 1):
            rate = self._candidate(near, place)
            success, worth = self.counts.estimate(rate) if still else self.tracker.estimate(rate)
            self.success[rate], self.worth[rate] = success, worth
            mbps = self.link.goodput(rate, success)
            if mbps > self.leader_mbps:
                self.leader, self.leader_mbps = rate, mbps
        if self.leader != before:
            self.led_since_s = now

    def _explore(self, now: float, near: np.ndarray, still: bool, best: int, gain: float) -> int:
        """The IMED rule: try the rate with the least evidence against it. Failing that, scout.

        A scout is a single frame at an idle rate, in case that has got better unseen.
        """
        link = self.link
        probe, least = best, math.log((1.0 + self.worth[best]) * _CURIOSITY)
        scout, longest_idle_s = best, 0.0
        for place in range(len(near) + 1):
            rate, distant = self._candidate(near, place), place == len(near)
            success, needed = self.success[rate], (gain + self._price(rate)) / self._prize(rate, 0)
            if rate == best or not success < needed < 1.0:
                continue
            evidence = self.worth[rate] * kl.divergence(success, needed)
            idle_s = now - self.tracker.tried_s[rate]
            if distant:
                if still and evidence < least and self.counts.speak_against(rate, needed):
                    evidence += _STRUCTURE_NATS
                # All the distant rates together may cost about as much as one neighbour.
                wasted_s = link.airtime(rate, 0, True) * (1.0 - success / needed)
                evidence *= max(1.0, len(self.mbit) * wasted_s / link.airtime(best))
                idle_s *= _DISTANT_IDLE_WEIGHT
            evidence += math.log(1.0 + self.worth[rate])
            if evidence < least:
                probe, least, self.single_frame = rate, evidence, distant
            if idle_s > longest_idle_s:
                scout, longest_idle_s = rate, idle_s
        if probe != best or scout == best or self.scout_credit_s <= 0.0:
            return probe
        cheap = link.airtime(scout, 0, True) < _CHEAP_SCOUT * link.airtime(best)
        if still and not cheap and not self.counts.blind(best):
            return best
        self.scout, self.scout_run, self.single_frame = scout, 0, True
        return scout

    def _candidate(self, near: np.ndarray, place: int) -> int:
        return near[place] if place < len(near) else self.rover

    def _prize(self, rate: int, retry: int) -> float:
        """The Mbit of a success: its own, and the leader's in the backoff that it saves."""
        return self.mbit[rate] + self.leader_mbps * self.failure_s[retry]

    def _price(self, rate: int) -> float:
        """The Mbit that the leader would deliver in the time of this attempt."""
        return self.leader_mbps * self.link.airtime(rate)
