import math
import numpy as np
from orsbench.jit.marker import compiled
from orsbench.policies import kl
from orsbench.policies.base import Policy
from orsbench.policies.neighbourhoods import Neighbourhoods

DEFAULTS = dict(qlo=0.5, qhi=1000., olo=0.3, ohi=30., hazard=0.003, hazard0=0.1, rho=0.03, orho=1.0, v0=16., d0=6., gamma=3., la=1.0, lb=3.0, lc=1.5, forget=1.0,
  beta=0.5, single=3., rove=0.7, f=0.3, qmode=0.02, top=8., w0=2.0, wo=1.0, wj=1.0, pull=1.0, dmax=10., vmax=60., ls=1.0, temper=1.0, disagree=1.0)
S = 7

@compiled
class AutoOrs(Policy):
    def __init__(self, link, rng, **given):
        P = DEFAULTS | given
        for k, v in P.items(): setattr(self, k, float(v))
        self.lb = math.log(self.lb); self.lc = math.log(self.lc)
        K = len(link.rates)
        self.link = link
        self.around = Neighbourhoods(link.neighbours)
        q = np.geomspace(P["qlo"], P["qhi"], 4); o = np.array([P["olo"], P["ohi"]])
        self.q = np.concatenate([[0], q, o * self.orho]); self.o = np.concatenate([[0], q * self.rho, o])
        self.pi = np.ones(S); self.pi[0] = P["w0"]; self.pi[4] = self.wj; self.pi[5:] = self.wo; self.pi /= self.pi.sum()
        self.w = self.pi.copy()
        self.v = np.full(S, self.v0); self.x = np.zeros(S); self.a = np.zeros(S); self.gap = np.zeros(S); self.pl = np.zeros(S); self.base = np.zeros(S)
        prior = -self.gamma * np.log2(link.mbps)
        self.leader = K // 2
        self.prior = prior - prior[self.leader]
        self.m = np.repeat(self.prior[:, None], S, 1); self.d = np.full((K, S), self.d0)
        self.tried = np.zeros(K, np.bool_)
        self.t = np.array([link.airtime(k) for k in range(K)])
        self.t1 = np.array([link.airtime(k, 0, True) for k in range(K)])
        self.bits = np.array([link.goodput(k, 1.0) for k in range(K)]) * self.t
        self.pen = np.zeros(link.max_tries)
        for r in range(link.max_tries - 2, -1, -1):
            self.pen[r] = link.airtime(0, r + 1) - link.airtime(0) + self.f * self.pen[r + 1]
        self.now = 0.0; self.mixed = 0.0; self.horizon = 1.0; self.rover = 0; self.frames = 0; self.since = 0; self.level = 0.0
        self.p = np.zeros(K); self.n = np.zeros(K)
        self.cand = np.zeros(self.around.members.shape[1] + 1, np.int64)

    def select(self, now, retry):
        m = 0
        for k in self.around.of(self.leader):
            self.cand[m] = k; m += 1
        near = m
        self.rover = self.rover + 1 if self.rover + 1 < len(self.p) else 0
        self.cand[m] = self.rover; m += 1
        g = -1.0; leader = self.leader
        V = 0.0
        for s in range(S): V += self.w[s] * self.v[s]
        for i in range(m):
            k = self.cand[i]
            z1 = 0.0; z2 = 0.0; d = 0.0
            for s in range(S):
                z = self.x[s] + self.m[k, s]; w = self.w[s]
                z1 += w * z; z2 += w * z * z; d += w * self.d[k, s]
            d += self.disagree * max(z2 - z1 * z1, 0.0)
            k2 = 1.0 / (1.0 + 0.3927 * (d + V))
            p = 1.0 / (1.0 + math.exp(-min(max(math.sqrt(k2) * z1, -14.0), 14.0)))
            self.p[k] = p
            self.n[k] = max(1.0 / ((d + self.beta * V) * k2 * p * (1 - p)) - 1.0, 0.1)
            mean = self.link.goodput(k, p)
            if mean > g: g = mean; leader = k
        self.leader = leader
        pen = g * self.pen[retry]
        best = leader; value = -1e9
        for i in range(m):
            k = self.cand[i]
            u = self.p[k] * (self.bits[k] + pen) - g * self.t[k]
            if u > value: value = u; best = k
        least = min(self.level, self.ls * math.log(1 + self.n[best]) + self.lc); choice = best
        for i in range(m):
            k = self.cand[i]
            need = (value + g * self.t[k]) / (self.bits[k] + pen)
            if k != best and need < 1.0 and need > self.p[k]:
                index = self.n[k] * kl.divergence(self.p[k], need) + math.log(1 + self.n[k])
                if i >= near: index /= self.rove
                if index < least: least = index; choice = k
        p = self.p[choice]; fr = self.link.frames[choice]
        self.single_frame = fr > 1 and choice != best and g * self.t[choice] - p * self.bits[choice] > self.single * (g * self.t1[choice] - p * self.bits[choice] / fr)
        return choice

    def mix(self, now):
        dt = now - self.mixed; self.mixed = now
        h = min(0.5, dt * (self.hazard + self.hazard0 / now))
        K = len(self.p); L = self.leader
        mean = 0.0; moved = 0.0
        for s in range(S):
            mean += self.w[s] * (self.x[s] + self.m[L, s])
            moved += self.w[s] * self.w[s] * (self.q[s] + self.o[s]) * dt
        self.horizon = self.horizon / (1 + self.forget * moved) + self.since; self.since = 0
        self.level = self.la * math.log(self.horizon) + self.lb
        spread = 0.0
        for s in range(S):
            gap = self.gap[s] = mean - self.x[s] - self.m[L, s]
            spread += self.w[s] * (self.v[s] + gap * gap)
            a = self.a[s] = h * self.pi[s] / ((1 - h) * self.w[s] + h * self.pi[s])
            self.pl[s] = min(0.5, self.pull * self.o[s] * dt / self.dmax)
            self.base[s] = mean - (1 - a) * gap - self.prior[L]
        for k in range(K):
            z1 = 0.0; var = 0.0
            for s in range(S):
                self.m[k, s] += self.x[s]
                z1 += self.w[s] * self.m[k, s]
            for s in range(S):
                e = z1 - self.m[k, s] - self.gap[s]
                var += self.w[s] * (self.d[k, s] + e * e)
            extra = self.qmode * dt if self.link.mode[k] != self.link.mode[L] else 0.0
            for s in range(S):
                e = z1 - self.m[k, s]; a = self.a[s]; f = e - self.gap[s]
                self.d[k, s] = min(self.dmax, self.d[k, s] + a * (var - self.d[k, s] + (1 - a) * f * f) + self.o[s] * dt + extra)
                z = self.m[k, s] + a * e
                self.m[k, s] = z + self.pl[s] * (self.base[s] + self.prior[k] - z)
        for s in range(S):
            a = self.a[s]
            self.v[s] += a * (spread - self.v[s] + (1 - a) * self.gap[s] ** 2)
            self.w[s] = (1 - h) * self.w[s] + h * self.pi[s]
            lo = -self.top - self.m[0, s]
            self.x[s] = max(min(0.0, self.top - self.m[K - 1, s]), lo)

    def update(self, now, rate, sent, acked):
        dt = now - self.now
        self.now = now
        y = acked / sent
        total = 0.0
        for s in range(S):
            v = min(self.v[s] + self.q[s] * dt, self.vmax); d = self.d[rate, s]; w = self.w[s]
            z0 = self.x[s] + self.m[rate, s]; u0 = v + d
            z = z0; u = u0; left = sent; n = 1
            while left > 0:
                k2 = 1.0 / (1.0 + 0.3927 * u); kap = math.sqrt(k2)
                p = 1.0 / (1.0 + math.exp(-min(max(kap * z, -14.0), 14.0)))
                info = u * k2 * p * (1 - p)
                damp = 1.0
                if sent == 1:
                    w *= p if acked else 1 - p
                else:
                    damp = n / (1.0 + info * (n - 1))
                    w *= max(1e-10, math.exp(-self.temper * damp * kl.divergence(y, p))) / math.sqrt(1 + info * (n - 1))
                z += u * kap * (y - p) * damp
                u -= u * info * damp
                left -= n; n = min(left, 3 * (sent - left))
            share = v / u0
            self.x[s] += (z - z0) * share
            self.m[rate, s] += (z - z0) * (1 - share)
            self.v[s] = v - (u0 - u) * share * share
            self.d[rate, s] = d - (u0 - u) * (1 - share) ** 2
            self.w[s] = w; total += w
        for s in range(S): self.w[s] /= total
        self.tried[rate] = True
        for k in self.around.of(rate):
            if not self.tried[k]:
                for s in range(S):
                    self.m[k, s] = self.m[rate, s] + self.prior[k] - self.prior[rate]
        self.frames += sent; self.since += 1
        if self.frames >= 8:
            self.frames = 0
            self.mix(now)
