# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_guard_inserter
label: SEFDM Guard Inserter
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
    vlen: ${ waveform.symbol_len }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.symbol_period }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.guard_inserter(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Adds the waveform's guard: a cyclic prefix in front (cp), zeros behind (zp), or nothing (as, none). Follow it with Vector to Stream, of (waveform).symbol_period items.

    Input: vectors of symbol_len samples.
    Output: vectors of symbol_period samples.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
