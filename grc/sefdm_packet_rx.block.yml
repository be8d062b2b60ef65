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
    dtype: string
    default: joint
    options: [joint, one-tap]
    option_labels: [Joint, One-tap]
-   id: detector
    label: Detector
    dtype: string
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
-   id: reject_interference
    label: Reject Interference
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if reject_interference else 'none' }
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if live else 'part' }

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
-   domain: message
    id: raw_symbols
    optional: true

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ receiver in ('joint', 'one-tap') }
- ${ detector in ('auto', 'matched', 'zf', 'mmse', 'iterative', 'sphere', 'kbest') }
- ${ max_offset >= 0 }
- ${ stream_rate is None or stream_rate > 0 }
- ${ shift_hz == 0 or abs(shift_hz) <= (stream_rate or waveform.sample_rate) / 2 }
- ${ iterations is None or iterations >= 1 and iterations % 1 == 0 }
- ${ threads >= 1 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.packet_rx(${waveform}, detector=${detector}, receiver=${receiver},
        max_offset=${max_offset}, iterations=${iterations}, threads=${threads},
        stream_rate=${stream_rate}, shift_hz=${shift_hz},
        reject_interference=${reject_interference}, live=${live})
    # One call, so that values that depend on each other change together. GRC would rewrite a
    # bare keyword that is also the name of a variable.
    callbacks:
    - >-
        sefdm._grc.follow(lambda: self.${id}.set(**{'w': ${waveform}, 'detector': ${detector},
        'receiver': ${receiver}, 'max_offset': ${max_offset}, 'iterations': ${iterations},
        'threads': ${threads}, 'stream_rate': ${stream_rate}, 'shift_hz': ${shift_hz},
        'reject_interference': ${reject_interference}, 'live': ${live}}))

documentation: |-
    Finds frames in a stream, corrects timing, frequency and channel, and delivers their payloads. It takes samples at any scale, so it needs no gain control ahead of it.

    Every parameter can follow a slider or a chooser, from the next frame. Frames of earlier settings that are still in the buffers arrive too.

    Input:
        Samples at the waveform's rate, or at Stream Rate.

    Tags:
        rx_time: a radio sends it after lost samples, but also after a retune. So it counts as a gap only if it is a sample or more from the block's own count, and then costs only the frame that it cuts.
        rx_rate: allows for a radio that is up to 2 % from the rate asked for, and for a resampler ahead of this block, behind which it takes four samples to make a gap.

    Output:
        pdus: payloads with a good CRC.
        failed: the best guess at payloads with a bad CRC, for counting bit errors.
        channel: reports for SEFDM Packet TX, as PDUs of bytes.
        symbols: each frame's data points with their interference cancelled, for a QT GUI Constellation Sink of type Complex Message. Points are computed only if this port or the next is connected.
        raw_symbols: the same points before detection: equalised, but with their interference.

    Metadata:
        sequence: the frame's number, which wraps at 65536.
        index, frame_len, sample_rate: the frame's first sample, counted from the start of the stream, its length in samples, and the stream's rate.
        rx_time: the time of that first sample, if the stream has rx_time tags.
        modulation, fec, pilot_spacing: as the header names them.
        snr_db: the burst's mean sample power over the noise variance.
        level_dbfs: the frame's mean power at the input, in dB of full scale.
        cfo_hz: the frequency offset, not counting Shift.
        leak_db: the transmitter's carrier leak over the burst's power, or minus infinity if none was seen.
        rounds: those that it took between the detector and the decoder.
        aligned: whether the frame had an alignment signal.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. Each frame's header gives its own modulation and code.
        Receiver: Joint detects on the channel's true matrix. One-tap equalises each subcarrier first, as the papers do.
        Detector: Automatic picks one with bounded work that suits the waveform.
        Max Offset: the largest frequency offset to search for, in units of sample rate / symbol length.
        Stream Rate: the radio's sample rate, if that is not the waveform's. Indices and times count the stream's samples.
        Shift: how far above the stream's centre the signal lies.
        Iterations: the most rounds between the detector and the decoder of a coded frame. None chooses, and 1 is a single pass.
        Threads: decodes frames side by side. The packets and their order do not change.
        Reject Interference: No leaves only resampling and the shift ahead of the receiver, for studying interference.
        Live: Yes suits a radio. While the block is behind the stream's rate, hard frames get less work, so that easy ones still arrive. Those that fail for it are counted as given_up. With No, the results do not depend on the computer's speed.

file_format: 1
