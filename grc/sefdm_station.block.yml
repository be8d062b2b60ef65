# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_station
label: SEFDM Station
category: '[SEFDM]/Packets'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
-   id: address
    label: Address
    dtype: int
    default: '1'
-   id: peer
    label: Peer
    dtype: int
    default: '2'
-   id: half_duplex
    label: Half Duplex
    dtype: bool
    default: 'False'
-   id: turnaround
    label: Turnaround (s)
    dtype: real
    default: '0.002'
    hide: ${ 'none' if half_duplex else 'part' }
-   id: queue_time
    label: Queue Time (s)
    dtype: real
    default: '0.05'
    hide: part
-   id: modulation
    label: Modulation
    dtype: raw
    default: None
    hide: ${ 'part' if modulation is None else 'none' }
-   id: fec
    label: Code
    dtype: raw
    default: None
    hide: ${ 'part' if fec is None else 'none' }
-   id: length
    label: Frame Length
    dtype: raw
    default: None
    hide: ${ 'part' if length is None else 'none' }
-   id: pilot_spacing
    label: Pilot Spacing
    dtype: raw
    default: None
    hide: ${ 'part' if pilot_spacing is None else 'none' }
-   id: rule
    label: Rule
    dtype: raw
    default: None
    hide: part
-   id: stream_rate
    label: Stream Rate
    dtype: raw
    default: None
    hide: part
-   id: tx_stream_rate
    label: Output Rate
    dtype: raw
    default: None
    hide: part
-   id: continuous
    label: Continuous
    dtype: bool
    default: 'False'
    hide: ${ 'none' if continuous else 'part' }
-   id: live
    label: Live
    dtype: bool
    default: 'True'
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: pdus
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: received
    optional: true
-   domain: message
    id: stats
    optional: true
-   domain: message
    id: frames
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
- ${ 0 <= address <= 65535 and 0 <= peer <= 65535 and address != peer }
- ${ 0 <= turnaround <= 1 }
- ${ queue_time > 0 }
- ${ length is None or 64 <= length <= 4096 }
- ${ pilot_spacing in (None, 6, 24) }
- ${ not (half_duplex and continuous) }
- ${ threads >= 1 }

templates:
    imports: from gnuradio import sefdm
    make: >-
        sefdm.station(${waveform}, ${address}, ${peer}, ${half_duplex}, ${turnaround},
        queue_time=${queue_time}, modulation=${modulation}, fec=${fec}, length=${length},
        pilot_spacing=${pilot_spacing}, rule=${rule}, stream_rate=${stream_rate},
        tx_stream_rate=${tx_stream_rate}, continuous=${continuous}, live=${live},
        threads=${threads})
    callbacks:
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform})
    - sefdm._grc.read_once(self.${id}, 'Modulation', ${modulation})
    - sefdm._grc.read_once(self.${id}, 'Code', ${fec})
    - sefdm._grc.read_once(self.${id}, 'Frame Length', ${length})
    - sefdm._grc.read_once(self.${id}, 'Pilot Spacing', ${pilot_spacing})
    - sefdm._grc.read_once(self.${id}, 'Turnaround', ${turnaround})
    - sefdm._grc.read_once(self.${id}, 'Queue Time', ${queue_time})
    - sefdm._grc.read_once(self.${id}, 'Address', ${address})
    - sefdm._grc.read_once(self.${id}, 'Peer', ${peer})
    - sefdm._grc.read_once(self.${id}, 'Half Duplex', ${half_duplex})
    - sefdm._grc.read_once(self.${id}, 'Rule', ${rule})
    - sefdm._grc.read_once(self.${id}, 'Stream Rate', ${stream_rate})
    - sefdm._grc.read_once(self.${id}, 'Output Rate', ${tx_stream_rate})
    - sefdm._grc.read_once(self.${id}, 'Continuous', ${continuous})
    - sefdm._grc.read_once(self.${id}, 'Live', ${live})
    - sefdm._grc.read_once(self.${id}, 'Threads', ${threads})

documentation: |-
    One end of a two-way link. Messages reach the peer once and in order, in frames whose mode follows the channel. With guard as, frames are aligned by reports that travel in the link's own frames. Nothing is encrypted or authenticated. Its clock is the computer's, so samples must come and go in real time.

    Input:
        Samples from a radio that never stops receiving.
        pdus: PDUs or strings of 1 to 65535 bytes. One that meets a full queue is dropped and counted as refused, but IP packets of a quiet flow are spared, and pass those of other flows.

    Output:
        Shaped bursts with the length tag packet_len.
        received: the peer's messages.
        stats: a dictionary of the link's state and counters, four times a second.
        frames, channel: the peer's frames and their channel, as SEFDM Packet RX gives them, for a status panel.
        failed, symbols: as from SEFDM Packet RX. These may be of any frame that was heard.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block, the same at both ends. Its modulation, code and pilot spacing are not used. It is read once.
        Address: this end's, from 0 to 65535. It is read once.
        Peer: the other end's address. It is read once.
        Half Duplex: whether the ends take turns on one frequency. It is read once.
        Turnaround: the time to allow for the far end to answer. A wrong one costs only speed, while the true one is learned. It is read once.
        Queue Time: the air time that may wait in the queue. It is read once.
        Modulation: None follows the channel, and a name such as 'qpsk' fixes it. It is read once.
        Code: the same for the code, such as 'ldpc-1/2'. It is read once.
        Frame Length: the same for the most bytes in a frame, 64 to 4096. It is read once.
        Pilot Spacing: the same for the symbols between pilots, 6 or 24. It is read once.
        Rule: a function from mac.Conditions to a mac.Mode, which chooses in place of the built-in rule. It is read once, and called for every frame, so it can change the mode while the link runs.
        Stream Rate: the radio's sample rate, if that is not the waveform's. It is read once.
        Output Rate: the transmitter's, if that differs from Stream Rate. It is read once.
        Continuous: fills the time between bursts with zeros, which a SoapySDR radio needs. It is read once.
        Live: when the computer falls behind, hard frames get less work and the peer is asked for easier ones. It is read once.
        Threads: decodes frames side by side. It is read once.

file_format: 1
