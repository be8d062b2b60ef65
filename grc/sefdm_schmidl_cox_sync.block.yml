# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_schmidl_cox_sync
label: Schmidl-Cox Sync
category: '[SEFDM]/Samples'
flags: [python]

parameters:
-   id: preamble
    label: Preamble
    dtype: raw
    default: sefdm.dsp.preamble(waveform)
-   id: max_cfo
    label: Max Offset (cycles/sample)
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ sefdm.dsp.Synchronizer(preamble) is not None }
- ${ max_cfo is None or 0 <= max_cfo <= 0.5 }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.schmidl_cox_sync(${preamble}, max_cfo=${max_cfo})
    # One call, so that values that depend on each other change together. GRC would rewrite a
    # bare keyword that is also the name of a variable.
    callbacks:
    - >-
        sefdm._grc.follow(lambda: self.${id}.set(**{'preamble': ${preamble},
        'max_cfo': ${max_cfo}}))

documentation: |-
    Finds a preamble by the likeness of its two halves, and confirms it against the known samples, so DC and tones raise no alarm. SEFDM Packet RX does this itself; use this block in a receiver of your own. Both parameters can follow a slider.

    Input:
        Samples.

    Output:
        The same samples at the same indices, uncorrected. Each preamble's first sample has the tag frame_start, a dictionary of cfo (cycles a sample), amplitude and snr_db.

    Parameters:
        Preamble: complex samples in two identical halves. In rich multipath, use halves of at least 64 samples.
        Max Offset: the largest frequency offset to search for; None is four bins of a half.

file_format: 1
