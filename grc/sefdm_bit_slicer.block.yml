# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_bit_slicer
label: SEFDM Bit Slicer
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
    dtype: byte

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.bit_slicer(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Undoes the Bit Mapper, taking the nearest constellation point to each value. Below alpha 1, put a Detector before it.

    Input: one symbol a vector, with a value for each subcarrier.
    Output: a stream of bits, one a byte.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
