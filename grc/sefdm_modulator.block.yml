# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_modulator
label: SEFDM Modulator
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.symbol_len }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.modulator(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Puts each point on its subcarrier. Subcarriers are centred on the carrier, at alpha times OFDM's spacing. The mean sample power is subcarriers / symbol_len, so scale the output before a radio.

    Input: one symbol a vector, with a point for each subcarrier.
    Output: vectors of symbol_len samples, with no guard.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
