# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_overlap_add
label: SEFDM Overlap-Add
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
    vlen: ${ waveform.symbol_period }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.dft_len }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ waveform.guard != 'cp' }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.overlap_add(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    The zero-padded receiver. It keeps the echo in the guard, so that multipath becomes one gain a subcarrier at any alpha. Short input is padded with zeros, and samples past dft_len are added onto the start.

    Input: vectors of symbol_period samples, each starting where a symbol does.
    Output: vectors of dft_len samples.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
