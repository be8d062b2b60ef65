# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_tdl_channel
label: SEFDM TDL Channel
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: profile
    label: Profile
    dtype: string
    default: tdl-c
    options: [tdl-a, tdl-b, tdl-c, tdl-d, tdl-e]
    option_labels: [TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
-   id: delay_spread
    label: Delay Spread (s)
    dtype: real
    default: '300e-9'
-   id: k_factor_db
    label: K-factor (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if k_factor_db is None else 'none' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '0'
-   id: block_len
    label: Block Length
    dtype: int
    default: '0'
    hide: ${ 'none' if block_len else 'part' }
-   id: fractional
    label: Delays
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Fractional, Sample-spaced]
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: publish_every
    label: Publish Every
    dtype: int
    default: '0'
    hide: ${ 'none' if publish_every else 'part' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex
-   id: taps
    domain: message
    optional: true

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ 0 <= delay_spread * waveform.sample_rate <= 8192 }
- ${ k_factor_db is None or profile.lower() in ('tdl-d', 'tdl-e') }
- ${ 0 <= doppler_hz <= waveform.sample_rate / 10 }
- ${ sefdm.dsp.TdlChannel(waveform, profile, delay_spread, k_factor_db, doppler_hz) is not None }
- ${ block_len >= 0 }
- ${ seed >= 0 }
- ${ publish_every >= 0 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.tdl_channel(${waveform}, ${profile}, ${delay_spread}, ${k_factor_db},
        ${doppler_hz}, ${block_len}, ${fractional}, ${seed}, ${publish_every})
    # One call, so that values that depend on each other change together. GRC would rewrite a
    # bare keyword that is also the name of a variable.
    callbacks:
    - >-
        sefdm._grc.follow(lambda: self.${id}.set(**{'w': ${waveform}, 'profile': ${profile},
        'delay_spread': ${delay_spread}, 'k_factor_db': ${k_factor_db}, 'doppler_hz': ${doppler_hz},
        'block_len': ${block_len}, 'fractional': ${fractional}, 'seed': ${seed},
        'publish_every': ${publish_every}}))

documentation: |-
    A fading channel of 3GPP TR 38.901, with a mean power gain of 1 and no noise. The first path has no delay. When the stream ends, the last echoes follow it.

    Every parameter can follow a slider or a chooser. A change of the channel itself draws it again from Seed, and may cost the frame that is passing.

    Input: samples at the waveform's sample rate.
    Output: samples. On taps (optional), the true taps at the start and at each new draw, for the Alignment Generator and the Circularity Receiver. Their metadata has first_delay, and index, the output sample from which they hold.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It gives the sample rate.
        Profile: A, B and C are Rayleigh. D and E have a line of sight.
        Delay Spread: RMS, in seconds, such as 300e-9.
        K-factor: in dB, the line of sight's power over that of all other paths; None keeps the profile's.
        Doppler: the largest shift, in Hz. With 0 the taps hold still.
        Block Length: samples between independent draws; 0 is one draw for ever.
        Delays: Fractional interpolates each path, which adds up to 7 precursors. Sample-spaced rounds it.
        Seed: the same seed gives the same channel.
        Publish Every: samples between further messages on taps, to follow Doppler; 0 is none.

file_format: 1
