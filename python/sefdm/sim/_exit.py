# SPDX-License-Identifier: GPL-3.0-or-later
"""Extrinsic information transfer (EXIT) charts, which show whether iterative decoding converges."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import dsp
from ._checks import at_most, checked_level, checked_seed, whole
from ._curves import Parameters, printable
from ._figure import literal, open_panels, save_figure
from ._link import Link, simulator
from ._signal import Values
from ._sweep import Links, as_links, labels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PRIORS = np.r_[np.arange(20) / 20, 0.98, 0.999]  # the information at which transfers are measured
_DECODED = 0.99  # the code's information at which few bits remain wrong
_STALLED = 1e-4  # the least that a round must add
_DEFAULT_BITS = 50_000  # at each prior, which gives the information to about 0.005
_FADED_FRAMES = 100  # the fewest channel draws by default
_MAX_BITS = 2_000_000  # at each prior, which takes 0.5 GB in all
_MAX_CURVES = 64
_GROUPS = 32  # of ratios of like size, in each of which the errors are counted


@dataclasses.dataclass(frozen=True, eq=False)
class ExitCurves:
    """The extrinsic information that a link's detector and its code give, for each prior.

    Information is in bits, of each coded bit.
    """

    label: str
    parameters: Parameters
    ebn0_db: float
    prior: Values
    detector: Values
    code: Values

    @property
    def trajectory(self) -> list[tuple[float, float]]:
        """The detector's and the code's output in each round, until decoded or stalled."""
        steps: list[tuple[float, float]] = []
        known = 0.0
        while known < _DECODED:
            detected = float(np.interp(known, self.prior, self.detector))
            decoded = float(np.interp(detected, self.prior, self.code))
            if steps and decoded < known + _STALLED:
                break
            steps.append((detected, known := decoded))
        return steps

    @property
    def converges(self) -> bool:
        """Whether the tunnel between the two curves is open."""
        return self.trajectory[-1][1] >= _DECODED


@dataclasses.dataclass(frozen=True)
class ExitChart:
    """`print` shows it as a table, and so does a notebook."""

    curves: list[ExitCurves]

    def rows(self) -> list[dict[str, Any]]:
        """One record a link and level: what `--json` prints."""
        return [
            {"ebn0_db": c.ebn0_db, "converges": c.converges, "rounds": len(c.trajectory)}
            | {"prior_information": c.prior.tolist(), "code_information": c.code.tolist()}
            | {"detector_information": c.detector.tolist(), "label": c.label, **c.parameters}
            for c in self.curves
        ]

    def __str__(self) -> str:
        lines = []
        for label in dict.fromkeys(c.label for c in self.curves):
            lines += ["", printable(label), "Eb/N0 (dB)  detector's information  outcome"]
            for c in (c for c in self.curves if c.label == label):
                steps = c.trajectory
                outcome = f"converges in round {len(steps)}"
                if not c.converges:
                    outcome = f"stalls, with the code's information at {steps[-1][1]:.2f}"
                span = f"{c.detector[0]:.2f} to {c.detector[-1]:.2f}"
                lines.append(f"{c.ebn0_db:>10.4g}  {span:>22}  {outcome}")
        return "\n".join(lines[1:])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"

    def plot(
        self, path: str | os.PathLike[str] | None = None, title: str = "", *, ax: Axes | None = None
    ) -> Figure:
        """Draws on `ax` or a new figure, saves it to any `path`, and returns the figure."""
        figure, (axes,) = open_panels(1, title, None if ax is None else [ax], path)
        several = len({c.label for c in self.curves}) > 1
        for index, c in enumerate(self.curves):
            label = f"detector, {c.ebn0_db:g} dB" + f", {literal(c.label)}" * several
            axes.plot(c.prior, c.detector, color=f"C{index}", label=label)
            detected, decoded = np.transpose(c.trajectory)
            stairs = np.repeat(np.r_[0, decoded], 2)[1:-1], np.repeat(detected, 2)
            axes.plot(*stairs, color=f"C{index}", linewidth=0.6)
        for index, (fec, c) in enumerate({c.parameters["fec"]: c for c in self.curves}.items()):
            dashes = ("--", ":", "-.")[index % 3]
            axes.plot(c.code, c.prior, "k" + dashes, linewidth=1.2, label=f"code {fec}")
        axes.set(xlim=(0, 1), xlabel="Information from the code to the detector (bits)")
        axes.set(ylim=(0, 1), ylabel="Information from the detector to the code (bits)")
        axes.legend(fontsize="small", loc="lower right")
        return save_figure(figure, path)


def exit_chart(
    links: Links, ebn0_db: float | Iterable[float], *, frames: int | None = None, seed: int = 0
) -> ExitChart:
    """Measures each coded link's detector at each Eb/N0, and its code, on Gaussian priors.

    By default there are enough `frames` for 50,000 bits at each prior, and at least 100 in fading.
    """
    chosen, seed = as_links(links), checked_seed(seed)
    levels = [checked_level("ebn0_db", x) for x in at_most("ebn0_db", ebn0_db, _MAX_CURVES)]
    if (count := len(chosen) * len(levels)) > _MAX_CURVES:
        raise ValueError(f"the chart has {count} curves; the most is {_MAX_CURVES}")
    for link in chosen:
        if link.waveform.fec == "none":
            raise ValueError("fec is none; an EXIT chart needs a code, such as conv-1/2")
        if callable(link.detector):
            raise ValueError("a detector of your own takes no priors, so it has no EXIT chart")
        if link.code is not None:
            raise ValueError("an EXIT chart is of the code that fec names, and takes no code")
    curves = []
    for label, link in zip(labels_of(chosen), chosen, strict=True):
        curves += _measure(label, link, levels, frames, seed)
    return ExitChart(curves)


def _measure(
    label: str, link: Link, levels: list[float], frames: int | None, seed: int
) -> list[ExitCurves]:
    w, kernel = link.waveform, simulator(link, seed)
    frame_len = link._data_symbols * w.bits_per_symbol
    enough, most = -(-_DEFAULT_BITS // frame_len), -(-_MAX_BITS // frame_len)
    if frames is None:
        frames = min(max(enough, _FADED_FRAMES if link._fades else 1), most)
    count = whole("frames", frames, 1, most)
    random = np.random.default_rng(seed)
    priors = gaussian_ratios(random, PRIORS, (count, frame_len))

    bits = random.integers(2, size=(enough, link.frame_bits))
    signs = 2.0 * dsp.fec_encode(w.fec, bits, w.modulation) - 1
    inputs = gaussian_ratios(random, PRIORS, signs.shape)
    outputs = (dsp.fec_extrinsic(w.fec, signs * x, modulation=w.modulation) for x in inputs)
    code = np.array([information(signs * x) for x in outputs])

    curves = []
    for level in levels:
        ratios = np.stack([kernel.extrinsic(level, k, priors[:, k]) for k in range(count)], axis=1)
        detector = np.array([information(row) for row in ratios])
        curves.append(ExitCurves(label, link.to_dict(), level, PRIORS.copy(), detector, code))
    return curves


def gaussian_ratios(random: np.random.Generator, wanted: Values, shape: tuple[int, ...]) -> Any:
    """For each wanted information, ratios of bits that are all 1 (ten Brink, 2001).

    A true Gaussian ratio with standard deviation s has the mean s^2 / 2.
    """
    spreads = np.linspace(0, 10, 1001)[:, None]
    nodes, weights = np.polynomial.hermite_e.hermegauss(64)
    doubt = np.logaddexp(0, -(spreads**2 / 2 + spreads * nodes)) @ weights / weights.sum()
    chosen = np.interp(wanted, 1 - doubt / np.log(2), spreads[:, 0]).astype(np.float32)
    noise = random.standard_normal(shape, np.float32)
    return np.array([s**2 / 2 + s * noise for s in chosen])


def information(ratios: Any) -> float:
    """The mutual information of ratios with their bits, which are all 1.

    It counts errors, and so needs no trust in the ratios' scale, which max-log rules get wrong.
    """
    from scipy.special import entr

    values = np.ravel(ratios)
    wrong = (1 - np.sign(values[np.argsort(np.abs(values))])) / 2
    shares = np.array([group.mean() for group in np.array_split(wrong, min(_GROUPS, len(wrong)))])
    return float(1 - np.mean(entr(shares) + entr(1 - shares)) / np.log(2))
