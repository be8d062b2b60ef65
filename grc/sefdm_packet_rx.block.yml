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

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.packet_rx(${waveform}, detector='${detector}', receiver='${receiver}',
        max_offset=${max_offset})
    callbacks:
    - set_waveform(${waveform})

documentation: |-
    Finds frames in a stream, corrects timing, frequency and channel, and delivers their payloads. It needs no gain control ahead of it.

    Input:
        Samples at the waveform's rate. An rx_time tag that shows lost samples, as after a USRP overflow, costs only the frame that it cuts.

    Output:
        pdus: payloads with a good CRC. The metadata has sequence, index, sample_rate, snr_db, cfo_hz and aligned, and rx_time if the input had it.
        failed: the best guess at payloads with a bad CRC, for counting bit errors.
        channel: reports for SEFDM Packet TX.
        symbols: each frame's data points with their interference cancelled, for a QT GUI Constellation Sink of type Complex Message.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. A change applies from the next frame.
        Receiver: Joint detects on the channel's true matrix. One-tap equalises each subcarrier first, as the papers do.
        Detector: Automatic picks one with bounded work that suits the waveform.
        Max Offset: the largest frequency offset to search for, in units of sample rate / symbol length.

file_format: 1
