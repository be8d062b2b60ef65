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
    Measures delivery, bit error rate, SNR and data rate. To show them, point a Function Probe at this block's function "stats".

    Input:
        sent: from SEFDM Packet TX. Without it, losses are inferred from frame numbers, and bit errors and goodput are unknown.
        pdus, failed: from SEFDM Packet RX.

    Output:
        stats: a dictionary, up to four times a second and at the end. It has sent, delivered, failed, wrong, bits, bit_errors, delivery, ber, snr_db, goodput_bps and throughput_bps, and for the last 100 frames recent_delivery, recent_ber and recent_snr_db. What is unknown is NaN.

file_format: 1
