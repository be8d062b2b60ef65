# SPDX-License-Identifier: GPL-3.0-or-later
"""The Waveform's defaults, presets, derived sizes and limits."""

import dataclasses
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.sefdm import Waveform

PRESETS = {
    "nb-iot": (12, 128, 0.8, "zp", 10, "qpsk", "none", 1.92e6),
    "nb-iot-30k": (12, 64, 0.8, "as", 16, "qpsk", "none", 1.92e6),
    "cp-free-ofdm": (64, 256, 1, "as", 18, "64qam", "none", 3.84e6),
    "wlan": (48, 64, 0.8, "zp", 16, "qpsk", "none", 5e6),
    "lte-5mhz": (300, 512, 0.8, "zp", 36, "qpsk", "none", 7.68e6),
    "wlan-half": (48, 64, 0.5, "zp", 16, "qpsk", "conv-1/2", 5e6),
    "wlan-matched": (48, 64, 0.8, "zp", 16, "16qam", "matched-3/5", 5e6),
}


def test_presets_and_defaults():
    assert {name: Waveform.preset(name) for name in Waveform.presets()} == {
        name: Waveform(*fields) for name, fields in PRESETS.items()
    }
    assert Waveform() == Waveform.preset("nb-iot")


def test_any_field_of_a_preset_can_be_overridden():
    w = Waveform.preset("wlan", alpha=0.7, fec="conv-1/2")
    assert (w.subcarriers, w.alpha, w.fec) == (48, 0.7, "conv-1/2")


@pytest.mark.parametrize("kind", [float, np.float32])
@pytest.mark.parametrize("symbol_len", [12, 64, 100, 128, 512, 8192])
def test_dft_len_is_the_exact_ceiling(kind, symbol_len):
    for percent in range(30, 101):
        w = Waveform(symbol_len=symbol_len, alpha=kind(percent / 100))
        assert w.dft_len == math.ceil(symbol_len / Fraction(percent, 100)), percent
        assert w.effective_alpha == symbol_len / w.dft_len


@pytest.mark.parametrize(
    ("guard", "period"), [("cp", 138), ("zp", 138), ("as", 128), ("none", 128)]
)
def test_only_cp_and_zp_take_time(guard, period):
    assert Waveform(guard=guard).symbol_period == period


@pytest.mark.parametrize(
    "fields",
    [
        {"subcarriers": 1, "symbol_len": 1, "guard_len": 0},
        {"subcarriers": 2048, "symbol_len": 8192, "guard_len": 8192},
        {"subcarriers": 128, "alpha": 0.3},
        {"dc_gap": 116},
        {"subcarriers": np.int64(12), "symbol_len": 128.0, "alpha": 1},
    ],
)
def test_the_limits_themselves_are_allowed(fields):
    assert Waveform(**fields).to_dict().items() >= fields.items()


REFUSED = {
    "subcarriers": [0, -1, 129, 1.5, True, "12", None, 2**40],
    "symbol_len": [0, 8193, math.nan, math.inf, 10**400],
    "alpha": [0, 0.29, 1.01, -0.8, math.nan, 0.8j, "0.8"],
    "guard": ["prefix", "", 1, None],
    "guard_len": [-1, 129],
    "modulation": ["8psk", "qpsk\0", "é"],
    "fec": ["ldpc"],
    "sample_rate": [0, -1, math.inf, math.nan],
    "sounding_width": [-1, 11, 129],
    "dc_gap": [-1, 117, 0.5],
}


@pytest.mark.parametrize("field", REFUSED)
def test_bad_values_are_refused_by_name(field):
    for value in REFUSED[field]:
        with pytest.raises(ValueError, match=f"^{field} is"):
            Waveform(**{field: value})


def test_subcarriers_stop_at_2048():
    with pytest.raises(ValueError, match=r"^subcarriers is 2049"):
        Waveform(subcarriers=2049, symbol_len=4096)


def test_unknown_presets_and_fields_list_the_known_ones():
    with pytest.raises(ValueError, match=r"preset is 'lte'.*lte-5mhz"):
        Waveform.preset("lte")
    with pytest.raises(ValueError, match=r"'alfa'.*alpha"):
        Waveform.preset("wlan", alfa=1)


def test_names_are_taken_in_any_case():
    assert Waveform.preset("NB-IoT", guard="ZP", modulation=" QPSK") == Waveform()


def test_a_waveform_is_a_value():
    w = Waveform.preset("wlan", alpha=np.float32(0.75))
    assert Waveform.from_dict(json.loads(json.dumps(w.to_dict()))) == w
    assert len({w, pickle.loads(pickle.dumps(w)), w.replace()}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        w.alpha = 2
    with pytest.raises(ValueError, match="alpha"):
        w.replace(alpha=2)
