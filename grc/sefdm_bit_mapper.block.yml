# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_bit_mapper
label: SEFDM Bit Mapper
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
    dtype: byte

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.bit_mapper(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Maps bits to the waveform's constellation, as 3GPP TS 38.211 does. Points have unit mean energy. Bits that do not fill a last symbol are dropped.

    Input: a stream of bits, one a byte, in the lowest bit.
    Output: one symbol a vector, with a point for each subcarrier.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
