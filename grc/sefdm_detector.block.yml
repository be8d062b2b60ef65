# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_detector
label: SEFDM Detector
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: method
    label: Method
    dtype: string
    default: auto
    options: [auto, matched, zf, mmse, iterative, sphere, kbest]
    option_labels: [Automatic, Matched, Zero forcing, MMSE, Iterative, Sphere, K-best]
-   id: noise_var
    label: Noise Variance
    dtype: real
    default: '0.01'
-   id: max_nodes
    label: Node Budget
    dtype: int
    default: '1000000'
    hide: ${ 'part' if method == 'sphere' else 'all' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

outputs:
-   label: points
    domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }
-   label: llr
    domain: stream
    dtype: float
    vlen: ${ waveform.bits_per_symbol }
    optional: true

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ method in ('auto', 'matched', 'zf', 'mmse', 'iterative', 'sphere', 'kbest') }
- ${ 0 <= noise_var < float('inf') }
- ${ max_nodes >= 0 }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.detector(${waveform}, ${method}, ${noise_var}, ${max_nodes} or None)
    callbacks:
    - 'sefdm._grc.follow(lambda: self.${id}.set_noise_var(${noise_var}))'
    - 'sefdm._grc.follow(lambda: self.${id}.set_method(${method}, ${max_nodes} or None))'
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})

documentation: |-
    Decides which points were sent, allowing for the interference between subcarriers. Every parameter but Waveform can follow a slider or a chooser.

    Input: equalised symbols.
    Output: points, the decisions; llr (optional), a log-likelihood ratio a bit, positive for 1. For a gr-fec decoder, follow llr with Vector to Stream, of (waveform).bits_per_symbol items. Its convolutional decoder saturates at about ±2.7, so at high SNR scale the ratios down first.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Method: Automatic picks one with bounded work that suits the waveform. Sphere is maximum likelihood, and K-best nears it with hundreds of subcarriers. The rest are cheaper and worse.
        Noise Variance: of an equalised value, for points of unit energy. It scales the ratios, and steers all methods but Matched and Zero forcing.
        Node Budget: the most work that Sphere spends on one symbol before it settles for the best so far; 0 is no bound.

file_format: 1
