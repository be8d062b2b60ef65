# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_guard_remover
label: SEFDM Guard Remover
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
    vlen: ${ waveform.symbol_len }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.guard_remover(${waveform})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Drops the guard, as a cyclic-prefix receiver does. With zero padding the guard holds the symbol's echo, so use Overlap-Add instead.

    Input: vectors of symbol_period samples, each starting where a symbol's period does.
    Output: vectors of symbol_len samples.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.

file_format: 1
