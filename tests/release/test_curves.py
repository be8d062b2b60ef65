# SPDX-License-Identifier: GPL-3.0-or-later
"""A few of the pinned curves. `./run benchmarks release` compares them all."""

import pytest

from benchmarks.release import bit_errors, delivery
from benchmarks.release.common import ALLOWED_LOSS_DB


@pytest.mark.parametrize(
    "name",
    [
        "nb-iot zp awgn uncoded",
        "nb-iot-30k as tdl-c coded",
        "cp-free-ofdm as tdl-c uncoded",
        "wlan zp awgn coded",
        "wlan none tdl-c coded",
        "lte-5mhz cp awgn uncoded",
        "wlan zp awgn ldpc-1/2",
        "wlan-half zp awgn coded",
    ],
)
def test_delivery(name):
    assert delivery.loss(name)[0] <= ALLOWED_LOSS_DB


@pytest.mark.parametrize(
    "name", ["nb-iot zp awgn perfect", "wlan cp tdl-c estimated", "cp-free-ofdm as tdl-c estimated"]
)
def test_bit_errors(name):
    assert max(bit_errors.losses(name)) <= ALLOWED_LOSS_DB


def test_a_known_loss_of_delivery_is_measured(monkeypatch):
    name = "wlan cp awgn uncoded"
    before, *_ = delivery.loss(name)
    noise = delivery.noise
    monkeypatch.setattr(delivery, "noise", lambda *args, **seed: 10**0.025 * noise(*args, **seed))
    after, *_ = delivery.loss(name)
    assert after - before == pytest.approx(0.5, abs=0.15)


def test_a_known_loss_of_bits_is_measured():
    """Charging a prefix of a quarter of the symbol to Eb costs 0.97 dB."""
    name = "wlan cp awgn perfect"
    charged = bit_errors.losses(name, charge_guard=True)
    for before, after in zip(bit_errors.losses(name), charged, strict=True):
        assert after - before == pytest.approx(0.97, abs=0.2)
