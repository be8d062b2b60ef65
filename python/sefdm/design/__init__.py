# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs LDPC codes that are matched to the iterative SEFDM detector.

A code for orthogonal channels says almost nothing until it nearly decodes, so the detector gets no
help when it needs it. This tool predicts the whole loop of detector and decoder, searches for the
protograph that converges at the least Eb/N0, and lifts it for every frame length:

    from gnuradio import sefdm
    from gnuradio.sefdm import design, sim

    w = sefdm.Waveform.preset("wlan", alpha=0.7, fec="matched-3/5")
    code = design.search_code(w, seed=1)
    print(code.threshold_db(w))
    print(sim.sweep(sim.Link(w, code=code), [1.5, 2, 2.5]))

`python -m gnuradio.sefdm.design` prints the shipped tables, which it makes again from their seeds.
"""

from ._code import MatchedCode, search_code, shipped
from ._recipes import remake

__all__ = ["MatchedCode", "remake", "search_code", "shipped"]
