# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_status_panel
label: SEFDM Status Panel
category: '[SEFDM]/Packets'
flags: [show_id, python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: sent
    optional: true
-   domain: message
    id: pdus
-   domain: message
    id: failed
    optional: true
-   domain: message
    id: channel
    optional: true

outputs:
-   domain: message
    id: stats
    optional: true

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }

templates:
    imports: from gnuradio import sefdm
    make: |-
        sefdm.status_panel(${waveform}, ${title})
        ${ gui_hint() % ('self.%s.widget' % id) }
    callbacks:
    - set_waveform(${waveform})
    - set_title(${title})

documentation: |-
    Shows how a link is doing: delivery, SNR, level and goodput with their last 30 seconds, the channel's response, the modulation and code, the bit error rate, and the last frame's age. It goes grey when nothing arrives, and shows a dash for a figure that it cannot know.

    Each figure is over the last 100 frames. Goodput is delivered bits for each second of the receiver's sample stream, so in a simulation it does not depend on the throttle.

    It is an SEFDM Link Meter with a window, so it needs Generate Options set to QT GUI.

    Input:
        sent: from SEFDM Packet TX, if that is in this flowgraph. Without it, losses are inferred from frame numbers, and bit errors are unknown.
        pdus, failed: from SEFDM Packet RX. From an SEFDM Station, connect frames to pdus and leave failed open, since that port also has the echoes of its own frames.
        channel: from SEFDM Packet RX. The plot has the gain across the signal's band, from 20 dB below its mean to 8 dB above. The ripple is the highest gain over the lowest.

    Output:
        stats: the SEFDM Link Meter's dictionary.

    Parameters:
        Title: a heading, to tell several panels apart.
        Waveform: the ID of the receiver's SEFDM Waveform block, which gives the band.
        GUI Hint: the panel's place in the window, as for any QT GUI block.

file_format: 1
