# SPDX-License-Identifier: GPL-3.0-or-later
"""Importing this module lets UHD open `type=sefdm-sim`, a USRP made of software.

Other programs find the device when UHD_MODULE_PATH names the folder of `MODULE`. It has
one channel, in the slots A:0 and B:0. It streams only fc32, and ignores timed commands.

Its arguments follow the type, as in `type=sefdm-sim,loss=100,cfo=4e3`. They are plain numbers,
without units. A level is in dB over a burst's mean power, and `none` turns it off.

At the transmitter:

    Argument          Default  Meaning
    leak              -25      Level of the carrier leak. An LO offset moves it.
    iq_imbalance      none     Level of the mirror image.
    backoff           none     Level at which the amplifier saturates.
    startup_us        30       How much of each burst's start is ruined.

At the receiver, where interference is counted from a burst that was sent at 40 dB of gain:

    Argument          Default  Meaning
    loss              76       Path loss in dB.
    isolation         below    Loss in dB from the radio's own transmitter.
    noise             -85      Noise in dB of full scale, at 0 dB of receive gain.
    echoes            2:-15:60 Each is delay:dB[:degrees], in samples; joined by /, or none.
    cfo               700      How far the transmitter's oscillator is too high, in Hz.
    phase_noise       5        The two oscillators' joint linewidth, in Hz.
    ppm               1        How much faster the transmitter's sample clock runs.
    dc                0.003    DC offset, as a share of full scale.
    neighbour         none     Level of a signal in another channel,
    neighbour_offset  180e3    its centre in Hz,
    neighbour_width   144e3    and its width in Hz.
    tone              none     Level of a steady tone,
    tone_offset       300e3    and its frequency in Hz.
    impulses          none     Level of impulses,
    impulse_share     0.001    and the share of samples that they hit.
    overflow_at       never    Samples before a forced overflow,
    overflow_every    never    samples between later ones,
    overflow_len      5000     and the samples that each drops.

At both ends:

    Argument          Default  Meaning
    air               default  Radios with the same air hear each other. Four may receive.
    clock             patient  It waits for a slow host. `free` does not, as hardware does not.
    recv_buff_size    212992   With clock=free, bytes in the host's socket buffer, 4 a sample.
    send_buff_size    1048576  With clock=free, bytes in the radio's own buffer.
    master_clock_rate any      If given, the sample rate is this over a whole number.
    lock_s            0        Seconds that the reference takes to lock.
    seed              1        Of the noise and the faults.

An `air` with a slash in it is a folder, which is made if it is missing. Through it, one user's
radios hear each other across network namespaces.

On the antenna RX2 a radio hears its own transmitter through `loss`, as if by a cable, unless
`isolation` is given. On TX/RX it shares the transmitter's port: during its own bursts it hears
nobody else, but only their leakage, at an `isolation` of 50 dB by default. That figure is a guess.
Only the free clock keeps true time between two radios' bursts, so half duplex needs it. A
transmitter outside the receiver's band is not heard at all, where hardware might be overloaded.
"""

import contextlib

from .devices import SOFTWARE_USRP_MODULE, UsrpSettings, check_carrier, load_software_usrp

__all__ = ["MODULE", "carrier"]

MODULE = SOFTWARE_USRP_MODULE

# A flowgraph for a real radio imports this too, and must run where the module was not built.
with contextlib.suppress(OSError):
    load_software_usrp()


def carrier(device: str, freq_hz: float) -> float:
    """`freq_hz`, where 0 means not chosen. Only a software USRP may go without.

    `device` is UHD's or SoapySDR's device arguments. Raises ValueError if a real radio has no
    frequency, or if a HackRF has one beyond its range, which its driver would not refuse.
    """
    if not freq_hz and UsrpSettings(device, 0).is_software:
        return 2e9
    check_carrier(UsrpSettings(device, freq_hz or None))
    return freq_hz
