# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_packet_tx
label: SEFDM Packet TX
category: '[SEFDM]/Packets'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
-   id: shaped
    label: Shaped
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: stream_rate
    label: Stream Rate
    dtype: raw
    default: None
    hide: ${ 'part' if stream_rate is None else 'none' }
-   id: continuous
    label: Between Bursts
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Nothing, Zeros]
    hide: ${ 'none' if continuous else 'part' }
-   id: pad_before
    label: Zeros Before
    dtype: raw
    default: None
    hide: part
-   id: pad_after
    label: Zeros After
    dtype: raw
    default: None
    hide: part
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part
-   id: start_time
    label: Start Time (s)
    dtype: raw
    default: None
    hide: ${ 'part' if start_time is None else 'none' }
-   id: burst_interval
    label: Burst Interval (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if start_time is None else 'none' }
-   id: alignment
    label: Alignment
    dtype: enum
    default: mmse
    options: [mmse, fft, least-squares]
    hide: part
-   id: report_lifetime
    label: Report Lifetime (s)
    dtype: real
    default: '1'
    hide: part
-   id: max_queued
    label: Queue Size (bytes)
    dtype: int
    default: 64 << 20
    hide: part
-   id: when_full
    label: When Full
    dtype: enum
    default: wait
    options: [wait, drop]
    option_labels: [Hold the sender back, Drop the oldest]
    hide: ${ 'part' if when_full == 'wait' else 'none' }

inputs:
-   domain: message
    id: pdus
-   domain: message
    id: channel
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: sent
    optional: true

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ pad_before is None or 0 <= pad_before <= 2**24 and pad_before % 1 == 0 }
- ${ pad_after is None or 0 <= pad_after <= 2**24 and pad_after % 1 == 0 }
- ${ stream_rate is None or stream_rate > 0 }
- ${ length_tag != '' }
- ${ start_time is None or 0 <= start_time <= 1e12 }
- ${ 0 <= burst_interval <= 1e6 }
- ${ report_lifetime > 0 }
- ${ 0 < max_queued <= 2**40 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.packet_tx(${waveform}, pad_before=${pad_before}, pad_after=${pad_after},
        length_tag=${length_tag}, start_time=${start_time}, burst_interval=${burst_interval},
        alignment='${alignment}', report_lifetime=${report_lifetime}, max_queued=${max_queued},
        shaped=${shaped}, stream_rate=${stream_rate}, continuous=${continuous},
        when_full='${when_full}')
    callbacks:
    - set_waveform(${waveform})

documentation: |-
    Sends each PDU as one burst: zeros, a frame, zeros. The block ends after its last sample when a block that feeds it has ended.

    Input:
        pdus: PDUs of 1 to 4096 bytes, or strings. Anything else is logged, counted and skipped. The metadata may give a burst's tx_time and its frame's sequence number.
        channel: reports from SEFDM Packet RX, for the guard "as". Without a fresh one, frames go out with no alignment signal.

    Output:
        Bursts with I and Q inside ±1, each with a length tag on its first sample. For a USRP Sink, give it the same TSB tag name.
        sent: each payload with its frame number, for SEFDM Link Meter.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. A change applies from the next frame.
        Shaped: a filter keeps the signal out of neighbouring channels. Use it on a radio. The receiver needs no setting for it.
        Stream Rate: the radio's sample rate, if that is not the waveform's. Each burst is resampled whole.
        Between Bursts: Zeros makes the stream continuous, for a sink that sends only whole buffers, such as a Pluto or a HackRF.
        Zeros Before, Zeros After: in samples of the stream; None is 100 µs, which gives a radio time to switch on.
        Start Time: None sends at once. Otherwise the time of the first burst on the radio's clock, and every burst gets a tx_time tag.
        Burst Interval: the least time between the starts of timed bursts.
        Alignment: how the alignment signal is computed.
        Report Lifetime: how long a channel report is used.
        Queue Size: the bytes that may wait, counting 256 more for each payload.
        When Full: Hold the sender back loses nothing, and suits a file. Drop the oldest bounds the delay, and suits a live source.

file_format: 1
