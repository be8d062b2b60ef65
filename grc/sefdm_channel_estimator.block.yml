# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_channel_estimator
label: SEFDM Channel Estimator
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
-   label: data
    domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ pilot_spacing >= 2 }
- ${ pilot is None or len(pilot) == waveform.subcarriers }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.channel_estimator(${waveform}, ${pilot_spacing}, ${pilot})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})
    - sefdm._grc.read_once(self.${id}, 'Pilot Spacing', ${pilot_spacing})
    - sefdm._grc.read_once(self.${id}, 'Pilot', ${pilot if str(pilot).isidentifier() else None})

documentation: |-
    Measures each subcarrier's gain on every pilot, and takes the pilots out of the stream. Connect both outputs to the Equalizer.

    Input: demodulated symbols, starting with a pilot.
    Output: data, the symbols between the pilots; gains, for each of them, as measured on the pilot before it.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Pilot Spacing: symbols from one pilot to the next, at least 2. The papers use 7. It is read once.
        Pilot: a point for each subcarrier, or None for the packet link's pilot. Each gain is the received value over what a flat channel would give, so a pilot of your own should leave none of those small. It is read once.

file_format: 1
