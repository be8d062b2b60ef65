# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_pilot_inserter
label: SEFDM Pilot Inserter
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: pilot_spacing
    label: Pilot Spacing
    dtype: int
    default: '7'
-   id: pilot
    label: Pilot
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ pilot_spacing >= 2 }
- ${ pilot is None or len(pilot) == waveform.subcarriers }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.pilot_inserter(${waveform}, ${pilot_spacing}, ${pilot})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})
    - sefdm._grc.read_once(self.${id}, 'Pilot Spacing', ${pilot_spacing})
    - sefdm._grc.read_once(self.${id}, 'Pilot', ${pilot if str(pilot).isidentifier() else None})

documentation: |-
    Inserts the known symbols that the Channel Estimator needs. Give both blocks the same parameters.

    Input: data symbols, with a point for each subcarrier.
    Output: a pilot, then Pilot Spacing - 1 data symbols, and so on.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Pilot Spacing: symbols from one pilot to the next, at least 2. The papers use 7. It is read once.
        Pilot: a point for each subcarrier, or None for the packet link's pilot. It is read once.

file_format: 1
