# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_circularity_receiver
label: SEFDM Circularity Receiver
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: taps
    label: Taps
    dtype: complex_vector
    default: '[1]'
-   id: first_delay
    label: First Delay
    dtype: int
    default: '0'
    hide: ${ 'none' if first_delay else 'part' }
-   id: noise_var
    label: Noise Variance
    dtype: real
    default: '0'

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.symbol_len }
-   id: taps
    domain: message
    optional: true

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.dft_len }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ 0 < sum(abs(tap) for tap in taps) < float('inf') }
- ${ max(-first_delay, first_delay + len(taps) - 1) <= max(waveform.symbol_len, 256) }
- ${ 0 <= noise_var < float('inf') }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.circularity_receiver(${waveform}, ${taps}, ${noise_var}, first_delay=${first_delay})
    callbacks:
    - 'sefdm._grc.follow(lambda: self.${id}.set_taps(${taps}, ${first_delay}))'
    - 'sefdm._grc.follow(lambda: self.${id}.set_noise_var(${noise_var}))'
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Estimates the echo that the Alignment Generator cancelled, and puts it back so that a one-tap equaliser works below alpha 1. At alpha 1 it passes its input unchanged.

    Input: vectors of symbol_len samples, each starting where a symbol does. On taps (optional), a new channel: a vector of taps, whose first has delay 0; a PDU of taps as from the TDL Channel, whose metadata may have first_delay and noise_var; or a report from Packet RX, which gives the noise too and is placed with its mean delay at about 0. Anything else, and taps that are all zero or not finite, is logged, counted and ignored.
    Output: vectors of dft_len samples.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Taps: the channel's impulse response, until a message replaces it. It can change while running.
        First Delay: the delay of the first of Taps, in samples; negative if there are precursors. It can change while running.
        Noise Variance: of a received sample. It can change while running.

file_format: 1
