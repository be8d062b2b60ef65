# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_demodulator
label: SEFDM Demodulator
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: block_len
    label: Input Length
    dtype: int
    default: '0'
    hide: ${ 'none' if block_len else 'part' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ block_len or (waveform.dft_len if waveform.guard in ('zp', 'as') else waveform.symbol_len) }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ 0 <= block_len <= 65536 }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.demodulator(${waveform}, ${block_len} or None)
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})
    - sefdm._grc.read_once(self.${id}, 'Input Length', ${block_len})

documentation: |-
    Correlates with each subcarrier. Below alpha 1 each output also holds some of its neighbours, which the Detector sorts out.

    Input: vectors of Input Length samples.
    Output: one symbol a vector, with a value for each subcarrier.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Input Length: 0 suits the usual block before this one. That is dft_len for zp (Overlap-Add) and as (Circularity Receiver), and symbol_len for cp and none (Guard Remover). It is read once.

file_format: 1
