# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_equalizer
label: SEFDM Equalizer
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part

inputs:
-   label: data
    domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.equalizer(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    The one-tap equaliser: divides each subcarrier by its gain. A gain of zero gives zero.

    Input: data, demodulated symbols; gains, from the Channel Estimator or, for a known channel, from a Vector Source.
    Output: equalised symbols, for the Detector.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
