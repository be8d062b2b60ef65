# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_impairments
label: SEFDM Impairments
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: leak_db
    label: Carrier Leak (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if leak_db is None else 'none' }
-   id: phase_noise_hz
    label: Phase Noise (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_noise_hz else 'part' }
-   id: cfo_hz
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if cfo_hz else 'part' }
-   id: iq_imbalance_db
    label: IQ Imbalance (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if iq_imbalance_db is None else 'none' }
-   id: backoff_db
    label: Amplifier Back-off (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if backoff_db is None else 'none' }
-   id: neighbour_db
    label: Neighbour (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if neighbour_db is None else 'none' }
-   id: neighbour_offset_hz
    label: Neighbour Offset (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if neighbour_db is None else 'part' }
-   id: neighbour_width_hz
    label: Neighbour Width (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if neighbour_db is None else 'part' }
-   id: tone_db
    label: Tone (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if tone_db is None else 'none' }
-   id: tone_offset_hz
    label: Tone Offset (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if tone_db is None else 'part' }
-   id: impulses_db
    label: Impulses (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if impulses_db is None else 'none' }
-   id: impulse_share
    label: Impulse Share
    dtype: real
    default: '0.001'
    hide: ${ 'all' if impulses_db is None else 'part' }
-   id: signal_power
    label: Signal Power
    dtype: real
    default: '0.0625'
    hide: part
-   id: stream_rate
    label: Stream Rate
    dtype: raw
    default: None
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ phase_noise_hz >= 0 }
- ${ iq_imbalance_db is None or iq_imbalance_db <= 0 }
- ${ 0 <= impulse_share <= 1 }
- ${ signal_power > 0 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.impairments(${waveform}, signal_power=${signal_power}, sample_rate=${stream_rate},
        seed=${seed}, leak_db=${leak_db}, phase_noise_hz=${phase_noise_hz}, cfo_hz=${cfo_hz},
        iq_imbalance_db=${iq_imbalance_db}, backoff_db=${backoff_db},
        neighbour_db=${neighbour_db}, neighbour_offset_hz=${neighbour_offset_hz},
        neighbour_width_hz=${neighbour_width_hz}, tone_db=${tone_db},
        tone_offset_hz=${tone_offset_hz}, impulses_db=${impulses_db},
        impulse_share=${impulse_share})
    # One call, so that values that depend on each other change together. GRC would rewrite a
    # bare keyword that is also the name of a variable.
    callbacks:
    - >-
        sefdm._grc.follow(lambda: self.${id}.set(**{'w': ${waveform}, 'sample_rate': ${stream_rate},
        'signal_power': ${signal_power}, 'leak_db': ${leak_db}, 'phase_noise_hz': ${phase_noise_hz},
        'cfo_hz': ${cfo_hz}, 'iq_imbalance_db': ${iq_imbalance_db}, 'backoff_db': ${backoff_db},
        'neighbour_db': ${neighbour_db}, 'neighbour_offset_hz': ${neighbour_offset_hz},
        'neighbour_width_hz': ${neighbour_width_hz}, 'tone_db': ${tone_db},
        'tone_offset_hz': ${tone_offset_hz}, 'impulses_db': ${impulses_db},
        'impulse_share': ${impulse_share}}))
    - sefdm._grc.read_once(self.${id}, 'Seed', ${seed})

documentation: |-
    What two radios and a shared band do to a signal. A level of None turns its fault off. Levels are over Signal Power, and every parameter but Seed can follow a slider. It adds no thermal noise.

    Input: samples.
    Output: the same samples, impaired, with their tags.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It gives the sample rate and the width of the band.
        Carrier Leak: the transmitter's oscillator, which goes on between bursts. 802.11a allows -15.
        Phase Noise: the 3 dB linewidth of the two oscillators together.
        IQ Imbalance: the level of the signal's mirror image, such as -25.
        Amplifier Back-off: how far above Signal Power the amplifier saturates.
        Neighbour: Gaussian noise in another channel. By default it is as wide as the signal, and 1.25 widths above it.
        Tone: by default it lies inside the band, 0.21 widths above the carrier.
        Impulses: the mean level of a sample that is hit. Impulse Share is the chance of that.
        Signal Power: a burst's mean sample power. The default is that of SEFDM Packet TX.
        Stream Rate: the sample rate, if it is not the waveform's.
        Seed: the same seed gives the same faults. It is read once.

file_format: 1
