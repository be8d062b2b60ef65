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

documentation: |-
    Inserts the known symbols that the Channel Estimator needs. Give both blocks the same parameters.

    Input: data symbols, with a point for each subcarrier.
    Output: a pilot, then Pilot Spacing - 1 data symbols, and so on.

    Parameters:
        Waveform: the ID of a SEFDM Waveform block. It is read once, when the flowgraph is built.
        Pilot Spacing: symbols from one pilot to the next, at least 2. The papers use 7.
        Pilot: a point for each subcarrier, or None for the packet link's pilot.

file_format: 1
