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
    dtype: string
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
    dtype: string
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
- ${ alignment in ('mmse', 'fft', 'least-squares') }
- ${ when_full in ('wait', 'drop') }
- ${ report_lifetime > 0 }
- ${ 0 < max_queued <= 2**40 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.packet_tx(${waveform}, pad_before=${pad_before}, pad_after=${pad_after},
        length_tag=${length_tag}, start_time=${start_time}, burst_interval=${burst_interval},
        alignment=${alignment}, report_lifetime=${report_lifetime}, max_queued=${max_queued},
        shaped=${shaped}, stream_rate=${stream_rate}, continuous=${continuous},
        when_full=${when_full})
    # One call, so that values that depend on each other change together. GRC would rewrite a
    # bare keyword that is also the name of a variable.
    callbacks:
    - >-
        sefdm._grc.follow(lambda: self.${id}.set(**{'w': ${waveform}, 'pad_before': ${pad_before},
        'pad_after': ${pad_after}, 'length_tag': ${length_tag}, 'start_time': ${start_time},
        'burst_interval': ${burst_interval}, 'alignment': ${alignment},
        'report_lifetime': ${report_lifetime}, 'max_queued': ${max_queued}, 'shaped': ${shaped},
        'stream_rate': ${stream_rate}, 'continuous': ${continuous}, 'when_full': ${when_full}}))

documentation: |-
    Sends each PDU as one burst: zeros, a frame, zeros. Every parameter can follow a slider or a chooser, from the next frame.

    The stream ends after its last sample, once one block that feeds it has ended and every other has ended or sent nothing for 5 s. A PDU that comes later is logged and counted as dropped. GNU Radio empties its buffers when a flowgraph is started again or unlocked, so bursts that the next block had not taken by then are sent again, whole.

    Input:
        pdus: PDUs of 1 to 4096 bytes, or strings, alone or in a pair as from a Message Edit Box. Anything else is logged, counted and skipped. Socket PDU and TUNTAP PDU need an MTU of 4096 or less.
        channel: reports from SEFDM Packet RX, for the guard "as". Without a fresh one, or after a bad one, frames go out with no alignment signal.

    Metadata:
        sequence: the frame's number. Later frames count on from it.
        modulation, fec, pilot_spacing: for this frame only, in place of the waveform's. They are ignored in metadata that also has "rounds", as that of SEFDM Packet RX does, so a relay sends with its own waveform.
        tx_time: the time of the burst's first zero on the radio's clock, as a tuple of whole seconds and a fraction, or as a number of seconds. It overrides Start Time's schedule. Time every burst or none, because a USRP sends an untimed burst at a stale time if it follows a timed one.

    Output:
        Bursts with I and Q inside ±1. The first sample of each has the length tag, and tx_time if it is timed.
        sent: each payload as its burst begins, with sequence, index, frame_len, sample_rate and aligned, for SEFDM Link Meter.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block.
        Shaped: a filter keeps the signal out of neighbouring channels. Use it on a radio. The receiver needs no setting for it.
        Stream Rate: the radio's sample rate, if that is not the waveform's. Each burst is resampled whole.
        Between Bursts: Zeros makes the stream continuous, for a sink that sends only whole buffers, such as a Pluto or a HackRF, or for adding transmitters together. With no radio, it needs a Throttle.
        Zeros Before: in samples of the stream; None is 100 µs, which gives a radio time to switch on.
        Zeros After: likewise, to flush the radio's filters.
        Length Tag: give a USRP Sink the same TSB tag name.
        Start Time: None sends at once. Otherwise the time of the first burst on the radio's clock, and every burst gets a tx_time tag. After a pause, the next burst is timed as far ahead as the first was.
        Burst Interval: the least time between the starts of timed bursts.
        Alignment: how the alignment signal is computed.
        Report Lifetime: how long a channel report is used. It also expires after 256 frames.
        Queue Size: the bytes that may wait, counting 256 more for each payload.
        When Full: Hold the sender back loses nothing unless the output stands still for 5 s, and suits a file. Drop the oldest bounds the delay, and suits a live source.

file_format: 1
