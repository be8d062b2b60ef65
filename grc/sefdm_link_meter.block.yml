# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_link_meter
label: SEFDM Link Meter
category: '[SEFDM]/Packets'
flags: [show_id, python]

inputs:
-   domain: message
    id: sent
    optional: true
-   domain: message
    id: pdus
-   domain: message
    id: failed
    optional: true

outputs:
-   domain: message
    id: stats
    optional: true

templates:
    imports: from gnuradio import sefdm
    make: sefdm.link_meter()

documentation: |-
    Measures delivery, bit error rate, SNR, level and data rate. SEFDM Status Panel is this block with a display. For a display of your own, point a Function Probe at the function "stats".

    Input:
        sent: from SEFDM Packet TX. Without it, losses are inferred from frame numbers, and bit errors and goodput are unknown. So is the delivery, if several senders take turns.
        pdus, failed: from SEFDM Packet RX.

    Output:
        stats: a dictionary, four times a second and at the end. Since the start it has sent, delivered, failed, wrong, bits, bit_errors, delivery, ber, snr_db, goodput_bps, throughput_bps and several_senders. For the last 100 frames it has recent_delivery, recent_ber, recent_snr_db, recent_level_dbfs and recent_throughput_bps. For the last frame it has last_frame_age_s, modulation, fec, aligned and sample_rate. When nothing has come for 2 s and for five of the usual gaps, silent is true and the recent figures are withdrawn. What is unknown is NaN. The Python method link_meter.stats defines each.

file_format: 1
