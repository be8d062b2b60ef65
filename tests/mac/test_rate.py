# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of each frame's mode, on channels whose faults the rule is not told of."""

import collections
import math

import pytest
from gnuradio.sefdm import mac
from support.link_air import Air


def settled(air, seconds=1.5):
    """The goodput once the rule has had half a second, and the mode that carried most of it."""
    air.saturate(0)
    air.run(0.5)
    first = len(air.frames[0])
    rate, _ = air.run(seconds)
    carried = collections.Counter()
    for frame in air.frames[0][first:]:
        carried[frame.mode] += len(frame.payload)
    return rate, carried.most_common(1)[0][0]


def on_channel(arrives, snr_db=20, **fixed):
    air = Air(**fixed)
    air.snr_db = snr_db
    air.arrives = lambda _, frame: arrives(frame, air.rng)
    return settled(air)


def clear(frame, rng):
    return True


@pytest.mark.parametrize("loss", [0.1, 0.3])
def test_losses_that_no_mode_avoids_do_not_slow_the_mode(loss):
    rate, _ = on_channel(lambda _, rng: rng.random() > loss)
    assert rate > 0.8 * (1 - loss) * on_channel(clear)[0]


def test_a_link_that_is_worse_than_its_snr_finds_a_mode_that_works():
    rate, _ = on_channel(lambda frame, _: frame.mode.modulation in ("bpsk", "qpsk"))
    # One offset must rule out 16-QAM with its strongest code, and so QPSK above rate 2/3 too.
    assert rate > 0.55 * on_channel(clear, modulation="qpsk")[0]


def test_a_channel_that_defeats_sparse_pilots_gets_dense_ones():
    assert on_channel(clear)[1].pilot_spacing == 24
    rate, mode = on_channel(lambda frame, _: frame.mode.pilot_spacing == 6)
    assert mode.pilot_spacing == 6
    assert rate > 0.9 * on_channel(clear, pilot_spacing=6)[0]


def test_a_channel_that_defeats_uncoded_frames_gets_a_code():
    rate, mode = on_channel(lambda frame, _: frame.mode.fec != "none")
    assert mode.fec != "none"
    assert rate > 0.85 * on_channel(clear, fec="ldpc-5/6")[0]


def test_impulses_shorten_the_frames():
    def between_impulses(frame, rng):
        return rng.random() < math.exp(-frame.duration_s / 0.006)

    rate, mode = on_channel(between_impulses)
    longest = on_channel(clear)[1].length
    assert mode.length < longest / 2
    assert rate > 1.3 * on_channel(between_impulses, length=longest)[0]


def test_a_host_that_falls_behind_is_sent_easier_frames_until_it_keeps_up():
    air = Air()
    air.snr_db = 12
    fast, _ = settled(air)
    for _ in range(5):
        air.ends[1].fell_behind(air.now)
        air.run(0.25)
    assert air.run(1)[0] < 0.8 * fast
    assert air.stats(0)["modulation"] == "qpsk"
    air.drain(30)
    assert settled(air)[0] == pytest.approx(fast, rel=0.03)


def test_what_the_user_fixes_holds_for_every_frame():
    air = Air(modulation="16-QAM", fec="conv-3/4", length=300, pilot_spacing=24)
    assert settled(air, 0.05)[0] > 1e6
    assert {frame.mode for frame in air.frames[0]} == {mac.Mode("16qam", "conv-3/4", 300, 24)}
    assert max(len(frame.payload) for frame in air.frames[0]) == 300


def test_a_users_rule_chooses():
    told = []

    def rule(conditions):
        told.append(conditions)
        return mac.Mode("qpsk" if conditions.snr_db < 15 else "64qam", length=500)

    air = Air(rule=rule)
    assert settled(air, 0.05)[1] == mac.Mode("64qam", "none", 500)
    air.snr_db = 10
    assert settled(air, 0.05)[1] == mac.Mode("qpsk", "none", 500)
    assert air.stats(0)["modulation"] == "qpsk"
    assert told[-1].backlog > 0
    assert told[-1].suggested.fec != "none"


def test_a_rule_that_returns_no_mode_is_named():
    with pytest.raises(TypeError, match="the rule returned 'qpsk'"):
        settled(Air(rule=lambda _: "qpsk"))
