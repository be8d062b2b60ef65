# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_alignment_generator
label: SEFDM Alignment Generator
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
-   id: method
    label: Method
    dtype: enum
    default: mmse
    options: [mmse, fft, least-squares]
    option_labels: [MMSE, FFT, Least squares]
-   id: length
    label: Length
    dtype: int
    default: '0'
    hide: ${ 'none' if length else 'part' }
-   id: padding
    label: Padding
    dtype: int
    default: '1'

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
    vlen: ${ waveform.symbol_len }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ 0 < sum(abs(tap) for tap in taps) < float('inf') }
- ${ max(-first_delay, first_delay + len(taps) - 1) <= max(waveform.symbol_len, 256) }
- ${ 0 <= noise_var < float('inf') }
- ${ length >= 0 }
- ${ length == 0 or method != 'least-squares' }
- ${ 0 <= padding <= 256 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.alignment_generator(${waveform}, ${taps}, '${method}', ${noise_var}, ${length} or
        None, first_delay=${first_delay}, padding=${padding})
    callbacks:
    - 'sefdm._grc.follow(lambda: self.${id}.set_taps(${taps}, ${first_delay}))'
    - 'sefdm._grc.follow(lambda: self.${id}.set_noise_var(${noise_var}))'
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})
    - sefdm._grc.read_once(self.${id}, 'Length', ${length})
    - sefdm._grc.read_once(self.${id}, 'Padding', ${padding})

documentation: |-
    Takes the place of a guard. It adds a signal that, after the channel, cancels each symbol's echo in its neighbours and, at alpha 1, makes the channel look circular. It needs to know the channel.

    Input: vectors of symbol_len samples. On taps (optional), a new channel: a vector of taps, whose first has delay 0; a PDU of taps as from the TDL Channel, whose metadata may have first_delay and noise_var; or a report from Packet RX, which gives the noise too and is placed with its mean delay at about 0. Anything else, and taps that are all zero or not finite, is logged, counted and ignored.
    Output: vectors of symbol_len samples, with Padding more at each end of the stream.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Taps: the channel's impulse response, until a message replaces it. It can change while running.
        First Delay: the delay of the first of Taps, in samples; negative if there are precursors. It can change while running.
        Noise Variance: of a received sample. MMSE spends less power on weak frequencies as it grows. It can change while running.
        Method: MMSE is best. FFT inverts the channel whatever the noise. Least squares is as published, and leaves most of the echo of a line-of-sight channel. It is read once.
        Length: samples of the signal that are kept at each symbol edge; 0 is all. It is read once.
        Padding: symbols added before the first and after the last, for the signal that reaches there. Skip as many at the receiver, with Skip Head. It is read once.

file_format: 1
