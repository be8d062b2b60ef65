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
    - set_taps(${taps}, ${first_delay})
    - set_noise_var(${noise_var})

documentation: |-
    Takes the place of a guard. It adds a signal that, after the channel, cancels each symbol's echo in its neighbours and, at alpha 1, makes the channel look circular. It needs to know the channel.

    Input: vectors of symbol_len samples. On taps (optional), a new channel: a vector of taps, the TDL Channel's message, or a report from Packet RX. Unusable messages are logged and ignored.
    Output: vectors of symbol_len samples, with Padding more at each end of the stream.

    Parameters:
        Waveform: the ID of a SEFDM Waveform block. It is read once, when the flowgraph is built.
        Taps: the channel's impulse response, until a message replaces it. It can change while running.
        First Delay: the delay of the first of Taps, in samples; negative if there are precursors.
        Noise Variance: of a received sample. MMSE spends less power on weak frequencies as it grows. It can change while running.
        Method: MMSE is best. FFT inverts the channel whatever the noise. Least squares is as published, and leaves most of the echo of a line-of-sight channel.
        Length: samples of the signal that are kept at each symbol edge; 0 is all.
        Padding: symbols added before the first and after the last, for the signal that reaches there. Skip as many at the receiver, with Skip Head.

file_format: 1
