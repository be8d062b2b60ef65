# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_packet_rx
label: SEFDM Packet RX
category: '[SEFDM]/Packets'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
-   id: receiver
    label: Receiver
    dtype: enum
    default: joint
    options: [joint, one-tap]
    option_labels: [Joint, One-tap]
-   id: detector
    label: Detector
    dtype: enum
    default: auto
    options: [auto, matched, zf, mmse, iterative, sphere, kbest]
    option_labels: [Automatic, Matched filter, Zero forcing, MMSE, Iterative, Sphere, K-best]
-   id: max_offset
    label: Max Offset (subcarriers)
    dtype: real
    default: '4'
    hide: part
-   id: stream_rate
    label: Stream Rate
    dtype: raw
    default: None
    hide: ${ 'part' if stream_rate is None else 'none' }
-   id: shift_hz
    label: Shift (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if shift_hz else 'part' }
-   id: iterations
    label: Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if iterations is None else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: failed
    optional: true
-   domain: message
    id: channel
    optional: true
-   domain: message
    id: symbols
    optional: true

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ max_offset >= 0 }
- ${ stream_rate is None or stream_rate > 0 }
- ${ shift_hz == 0 or abs(shift_hz) <= (stream_rate or waveform.sample_rate) / 2 }
- ${ iterations is None or iterations >= 1 and iterations % 1 == 0 }
- ${ threads >= 1 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.packet_rx(${waveform}, detector='${detector}', receiver='${receiver}',
        max_offset=${max_offset}, iterations=${iterations}, threads=${threads},
        stream_rate=${stream_rate}, shift_hz=${shift_hz})
    callbacks:
    - set_waveform(${waveform})

documentation: |-
    Finds frames in a stream, corrects timing, frequency and channel, and delivers their payloads. It needs no gain control ahead of it.

    Input:
        Samples at the waveform's rate, or at Stream Rate. An rx_time tag that shows lost samples, as after a USRP overflow, costs only the frame that it cuts.

    Output:
        pdus: payloads with a good CRC. The metadata has sequence, index, frame_len, sample_rate, snr_db, cfo_hz, leak_db, modulation, fec, rounds and aligned, and rx_time if the input had it.
        failed: the best guess at payloads with a bad CRC, for counting bit errors.
        channel: reports for SEFDM Packet TX.
        symbols: each frame's data points with their interference cancelled, for a QT GUI Constellation Sink of type Complex Message.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. A change applies from the next frame.
        Receiver: Joint detects on the channel's true matrix. One-tap equalises each subcarrier first, as the papers do.
        Detector: Automatic picks one with bounded work that suits the waveform.
        Max Offset: the largest frequency offset to search for, in units of sample rate / symbol length.
        Stream Rate: the radio's sample rate, if that is not the waveform's. Indices and times count the stream's samples.
        Shift: how far above the stream's centre the signal lies.
        Iterations: the most rounds between the detector and the decoder of a coded frame. None chooses, and 1 is a single pass.
        Threads: decodes frames side by side. The packets and their order do not change.

file_format: 1
