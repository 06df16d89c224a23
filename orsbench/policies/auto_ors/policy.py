"""Chooses among the leader's neighbours, as ORS does, from estimates that need no window."""

import math

import numpy as np

from orsbench.jit.marker import compiled
from orsbench.policies import kl
from orsbench.policies.auto_ors.counts import Counts
from orsbench.policies.auto_ors.tracker import Tracker
from orsbench.policies.base import Policy
from orsbench.policies.neighbourhoods import Neighbourhoods
from orsbench.wifi.link import Link

_FIRST_PLACE = 0.5
_CURIOSITY = 0.69
_STILL_CURIOSITY = 0.88
_DISTANT_EVIDENCE = 1.1
_SCOUT_SHARE = 0.0059
_CALM_S = 1000.0
_DISTANT_AGE = 0.3
_SINGLE_FRAME_SAVING = 31.0
_LAST_PROBE_RETRY = 1.0
_BACKOFF_WEIGHT = 1.6


@compiled
class AutoOrs(Policy):
    """Explores beside the leader, and finds by itself how fast the link changes."""

    source = "this project; see docs/auto-ors.md"

    def __init__(self, link: Link, rng: np.random.Generator) -> None:
        count = len(link.rates)
        self.link = link
        self.around = Neighbourhoods(link.neighbours)
        self.leader = int(count * _FIRST_PLACE)
        self.rover = 0  # visits every rate in turn, so that a false peak is no trap
        self.tracker = Tracker(link, self.leader)
        self.counts = Counts(link)
        self.scout_credit_s = 0.0
        self.led_since_s = 0.0
        self.success = np.zeros(count)
        self.worth = np.zeros(count)
        self.mbit = np.array([link.goodput(k, 1.0) * link.airtime(k) for k in range(count)])
        waits_s = [link.airtime(0, retry) - link.airtime(0) for retry in range(link.max_tries)]
        self.failure_s = _BACKOFF_WEIGHT * np.roll(waits_s, -1)  # the longer backoff that a failure brings

    def select(self, now: float, retry: int) -> int:
        link, still = self.link, self.counts.hold(self.leader)
        near = self.around.of(self.leader)
        self.rover = self.rover + 1 if self.rover + 1 < len(self.mbit) else 0
        mbps, before = -1.0, self.leader
        for place in range(len(near) + 1):
            rate = near[place] if place < len(near) else self.rover
            success, worth = self.counts.estimate(rate) if still else self.tracker.estimate(rate)
            self.success[rate], self.worth[rate] = success, worth
            goodput = link.goodput(rate, success)
            if goodput > mbps:
                self.leader, mbps = rate, goodput
        if self.leader != before:
            self.led_since_s = now

        # An attempt gains what it delivers, less what the leader would deliver in the time it takes.
        at_stake = mbps * self.failure_s[retry]
        best, best_gain = self.leader, -math.inf
        for place in range(len(near) + 1):
            rate = near[place] if place < len(near) else self.rover
            gain = self.success[rate] * (self.mbit[rate] + at_stake) - mbps * link.airtime(rate)
            if gain > best_gain:
                best, best_gain = rate, gain
        self.single_frame = False
        if retry > _LAST_PROBE_RETRY:
            return best

        # IMED: try the rate with the least evidence against it, if that is less than the best has.
        least = math.log((1.0 + self.worth[best]) * (_STILL_CURIOSITY if still else _CURIOSITY))
        probe, scout, scout_idle_s = best, best, 0.0
        for place in range(len(near) + 1):
            distant = place == len(near)
            rate = self.rover if distant else near[place]
            needed = (best_gain + mbps * link.airtime(rate)) / (self.mbit[rate] + at_stake)
            if rate == best or not self.success[rate] < needed < 1.0:
                continue
            evidence = self.worth[rate] * kl.divergence(self.success[rate], needed)
            if distant:
                cost = len(self.mbit) * link.airtime(rate, 0, True) / link.airtime(best)
                evidence *= max(1.0, _DISTANT_EVIDENCE * cost)
            evidence += math.log(1.0 + self.worth[rate])
            if evidence < least and not (distant and still and self.counts.rule_out(rate, needed)):
                probe, least = rate, evidence
            idle_s = (now - self.tracker.tried_s[rate]) * (_DISTANT_AGE if distant else 1.0)
            if idle_s > scout_idle_s:
                scout, scout_idle_s = rate, idle_s

        if probe != best:
            saving = self._loss_s(probe, mbps, False) - _SINGLE_FRAME_SAVING * self._loss_s(probe, mbps, True)
            self.single_frame = saving > 0.0
            return probe
        if scout != best and not still and self.scout_credit_s > 0.0:
            self.single_frame = True
            self.scout_credit_s -= self._loss_s(scout, mbps, True) + (1.0 - self.success[scout]) * self.failure_s[retry]
            return scout
        return best

    def _loss_s(self, rate: int, mbps: float, single_frame: bool) -> float:
        """The time that an attempt takes, less the time that the leader needs to deliver as much."""
        mbit = self.mbit[rate] / self.link.frames[rate] if single_frame else self.mbit[rate]
        return self.link.airtime(rate, 0, single_frame) - self.success[rate] * mbit / mbps

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        earned_s = _SCOUT_SHARE * (now - self.tracker.observed_s) / math.sqrt(1.0 + (now - self.led_since_s) / _CALM_S)
        self.scout_credit_s = min(self.scout_credit_s, 0.0) + earned_s
        self.counts.observe(rate, sent, acked, self.tracker.observe(now, rate, sent, acked))
