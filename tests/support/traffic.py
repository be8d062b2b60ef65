# SPDX-License-Identifier: GPL-3.0-or-later
"""The soak's stream, scene by scene, and the tally of what came out of it.

Each frame is of one kind, which says what is asked of it:

- undamaged: in noise, at any level and offset, beside DC or after a tone. All must arrive.
- exposed: coded, from a second radio and through interference. Most must arrive.
- damaged: cut, jammed or holding NaN. These may be lost.
- marginal: coded and near its threshold, where the decoder tries the CRC most. These may be lost.

None may arrive with a wrong payload.
"""

import collections
import dataclasses

import numpy as np
from gnuradio.sefdm import dsp

from . import band
from .draws import noise

GROWTH_MB = 8
SCENE_FRAMES = 7
LEAST_EXPOSED_SHARE = 0.8  # a weak tone that comes and goes costs the narrow presets a tenth
RATES = {"conv-1/2": 1 / 2, "conv-3/4": 3 / 4, "ldpc-1/2": 1 / 2}
RATES |= {"matched-2/5": 2 / 5, "matched-3/5": 3 / 5, "matched-4/5": 4 / 5}


@dataclasses.dataclass
class Outcome:
    samples: int = 0
    sent: collections.Counter = dataclasses.field(default_factory=collections.Counter)
    delivered: collections.Counter = dataclasses.field(default_factory=collections.Counter)
    wrong: int = 0
    growth_mb: float = 0  #: of resident memory, after the first quarter of the stream

    @property
    def lost(self):
        return self.sent["undamaged"] - self.delivered["undamaged"]

    @property
    def passed(self):
        # A scene's frames are often lost together, which a short run must not fail on.
        exposed = (
            self.delivered["exposed"] + SCENE_FRAMES >= LEAST_EXPOSED_SHARE * self.sent["exposed"]
        )
        return self.lost == self.wrong == 0 and exposed and self.growth_mb < GROWTH_MB

    def __str__(self):
        kinds = (f"{kind} {self.delivered[kind]}/{n}" for kind, n in sorted(self.sent.items()))
        return f"{', '.join(kinds)}, wrong {self.wrong}, growth {self.growth_mb} MB"


class Traffic:
    """Makes the stream, and judges what is delivered. It remembers only frames on their way."""

    def __init__(self, w, seed):
        self.w, self.rng, self.tx = w, np.random.default_rng(seed), dsp.Transmitter(w)
        # The header names the modulation and the code, so one receiver takes all of these.
        self.coded = {
            (fec, shaped): dsp.Transmitter(w.replace(modulation="qpsk", fec=fec), shaped=shaped)
            for fec in RATES
            for shaped in (False, True)
        }
        self.hiss = noise(1 << 20, seed).astype(np.complex64)
        self.pending = collections.deque()
        self.outcome = Outcome()

    def noise(self, count):
        start = self.rng.integers(len(self.hiss) - count)
        return self.hiss[start : start + count]

    def tone(self, count, frequency):
        return np.exp(2j * np.pi * (frequency * np.arange(count) + self.rng.random()))

    def expect(self, payload, kind):
        self.pending.append((payload, kind))
        self.outcome.sent[kind] += 1

    def deliver(self, payload):
        if not any(payload == sent for sent, _ in list(self.pending)):
            self.outcome.wrong += 1
            return
        while (passed := self.pending.popleft())[0] != payload:
            pass
        self.outcome.delivered[passed[1]] += 1

    def scene(self):
        """A few frames from one sender, then something else. Returns samples, and gaps in them."""
        rng = self.rng
        # The longest frames come first, so that buffers reach their full size early.
        scenes = (self.plain_scene, self.exposed_scene, self.marginal_scene)
        x, gaps, floor = scenes[rng.choice(3, p=[0.6, 0.2, 0.2]) if self.tx.sequence > 1 else 0]()
        count = rng.integers(1000, 30_000)
        idle = rng.choice([0, floor]) * self.noise(count)
        if rng.random() < 0.4:
            idle = idle + 0.2 * self.tone(count, rng.choice([0, rng.uniform(-0.5, 0.5)]))
        with np.errstate(invalid="ignore"):
            return (10 ** rng.uniform(-3, 3) * np.concatenate([x, idle])).astype(np.complex64), gaps

    def frame(self):
        """A frame's samples, and whether samples are missing after them."""
        rng = self.rng
        longest = rng.random() < 0.01 or self.tx.sequence < 2
        payload = rng.bytes(4096 if longest else int(rng.integers(8, 400)))
        x = self.tx.transmit(payload)
        fault = rng.choice(
            ["none", "cut", "overflow", "nan", "jam"], p=[0.8, 0.05, 0.05, 0.05, 0.05]
        )
        at = rng.integers(1, len(x))
        if fault in ("cut", "overflow"):
            x = x[:at]
        elif fault == "nan":
            x[at : at + 300 : 3] = rng.choice([np.nan, np.inf, -np.inf])
        elif fault == "jam":
            x[at : at + 500] = self.noise(len(x[at : at + 500]))
        self.expect(payload, "undamaged" if fault == "none" else "damaged")
        return x, fault == "overflow"

    def plain_scene(self):
        rng, w = self.rng, self.w
        parts, gaps = [np.zeros(64, np.complex64)], []
        for _ in range(rng.integers(1, SCENE_FRAMES + 1)):
            x, overflow = self.frame()
            parts.append(x)
            if overflow:
                gaps.append(sum(map(len, parts)))
            parts.append(self.pause())
        x = np.concatenate([*parts, parts[0]])
        floor = 0.25 * band.amplitude(-25 if w.modulation == "qpsk" else -38)
        with np.errstate(invalid="ignore"):
            x *= self.tone(len(x), rng.uniform(-2.5, 2.5) / w.symbol_len)
            x += floor * self.noise(len(x)) + rng.choice([0, 0.25j])
        return x, gaps, floor

    def pause(self):
        return np.zeros(self.rng.choice([0, self.rng.integers(2000)]), np.complex64)

    def coded_frames(self, fec, kind):
        rng, parts = self.rng, [np.zeros(64, np.complex64)]
        tx = self.coded[fec, rng.random() < 0.5]
        for _ in range(rng.integers(1, SCENE_FRAMES + 1)):
            payload = rng.bytes(int(rng.integers(8, 200)))
            self.expect(payload, kind)
            parts += [tx.transmit(payload), self.pause()]
        return np.concatenate([*parts, parts[0]])

    def interference(self):
        """Each kind of interferer or none, steady or in bursts, at levels of its own."""
        rng, side = self.rng, self.rng.choice([-1, 1])
        room = 0.5 / band.width(self.w) - 0.75  # for a neighbour, in widths of the signal
        wide = min(1, room)
        kinds = (
            band.neighbour(rng.uniform(0, 30), side * (0.75 + wide / 2), wide),
            band.tone(rng.uniform(0, 40), cycles=-side * rng.uniform(0.4, 0.5)),
            band.tone(rng.uniform(-10, 15), rng.uniform(-0.5, 0.5)),
            band.impulses(rng.uniform(20, 50)),
        )
        chosen = [kind for kind in kinds if rng.random() < 0.4]
        return band.mixed(*(band.bursty(k) if rng.random() < 0.3 else k for k in chosen))

    def exposed_scene(self):
        rng, w = self.rng, self.w
        x = self.coded_frames("conv-1/2", "exposed") + 0.25 * band.amplitude(rng.uniform(-40, -10))
        x *= self.tone(len(x), rng.uniform(-1, 1) / w.symbol_len)
        x *= np.exp(1j * band.wiener_phase(rng.uniform(0, 0.005) / w.symbol_period, len(x), rng))
        floor = 0.25 * band.amplitude(-20)
        return (
            x + floor * self.noise(len(x)) + 0.25 * self.interference()(w, len(x), rng),
            [],
            floor,
        )

    def marginal_scene(self):
        rng, w = self.rng, self.w
        fec = rng.choice(list(RATES))
        x = self.coded_frames(fec, "marginal")
        bits_a_sample = 2 * RATES[fec] * w.subcarriers / w.symbol_period
        floor = 0.25 * band.amplitude(-rng.uniform(2, 7)) / np.sqrt(bits_a_sample)  # from Eb/N0
        return x + floor * self.noise(len(x)), [], floor
