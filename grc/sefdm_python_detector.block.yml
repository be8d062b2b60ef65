# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_python_detector
label: SEFDM Python Detector
category: '[SEFDM]'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: function
    label: Function
    dtype: raw
    default: 'lambda y, matrix, noise_var: y'
    hide: part
-   id: noise_var
    label: Noise Variance
    dtype: real
    default: '0.01'
-   id: whitened
    label: Model
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Coloured noise, Whitened]

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ waveform.subcarriers }

asserts:
- ${ isinstance(waveform, sefdm.Waveform) }
- ${ callable(function) }
- ${ 0 <= noise_var < float('inf') }

templates:
    imports: from gnuradio import sefdm
    make: sefdm.python_detector(${waveform}, ${function}, ${noise_var}, ${whitened})
    callbacks:
    - 'sefdm._grc.follow(lambda: self.${id}.set_noise_var(${noise_var}))'
    - sefdm._grc.read_once(self.${id}, 'Waveform', ${waveform if str(waveform).isidentifier() else None})
    - sefdm._grc.read_once(self.${id}, 'Model', ${whitened})

documentation: |-
    Tries out a detector of your own in the place of the Detector block. If the function fails, the error is logged and the stream ends.

    Input: equalised symbols.
    Output: what the function returns.

    Parameters:
        Waveform: the ID of an SEFDM Waveform block. It sets the vectors' sizes, so it is read once, when the flowgraph is built.
        Function: y is an array with one symbol a row, and each row is matrix @ s + noise. The function returns the points s, one symbol a row. Write it as a lambda, or in a Python Module block. It is read once.
        Noise Variance: handed to the function. It can change while running.
        Model: with Coloured noise, the call is function(y, matrix, noise_var), and the noise has the covariance noise_var * matrix, so the nearest point by plain distance is not the likeliest. With Whitened, the call is the simulator's, function(matrix, y, noise_var); the noise is white, and the function may return LLRs. Whitening is exact on a flat channel only, since the block is not told how much the equaliser has raised the noise on weak subcarriers. It is read once.

file_format: 1
