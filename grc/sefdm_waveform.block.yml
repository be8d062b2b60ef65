# SPDX-License-Identifier: GPL-3.0-or-later
id: sefdm_waveform
label: SEFDM Waveform
category: '[SEFDM]'
flags: [show_id, python]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: nb-iot
    options: [nb-iot, nb-iot-30k, cp-free-ofdm, wlan, lte-5mhz, wlan-half, wlan-matched, custom]
-   id: overrides
    label: Overrides
    dtype: raw
    default: '{}'
    hide: ${ 'all' if preset == 'custom' else 'none' if overrides else 'part' }
-   id: subcarriers
    label: Subcarriers
    dtype: int
    default: '12'
    hide: &custom ${ 'none' if preset == 'custom' else 'all' }
-   id: symbol_len
    label: Symbol Length
    dtype: int
    default: '128'
    hide: *custom
-   id: alpha
    label: Alpha
    dtype: real
    default: '0.8'
    hide: *custom
-   id: guard
    label: Guard
    dtype: string
    default: zp
    options: [cp, zp, as, none]
    option_labels: [Cyclic prefix, Zero padding, Alignment signal, No guard]
    hide: *custom
-   id: guard_len
    label: Guard Length
    dtype: int
    default: '10'
    hide: *custom
-   id: modulation
    label: Modulation
    dtype: string
    default: qpsk
    options: [bpsk, qpsk, 16qam, 64qam, 256qam]
    option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
    hide: *custom
-   id: fec
    label: FEC
    dtype: string
    default: none
    options: [none, conv-1/2, conv-3/4, ldpc-1/3, ldpc-1/2, ldpc-2/3, ldpc-3/4, ldpc-5/6,
        ldpc-3/8, matched-3/10, matched-2/5, matched-8/15, matched-3/5, matched-4/5]
    hide: *custom
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1.92e6'
    hide: *custom
-   id: sounding_width
    label: Sounding Width
    dtype: int
    default: '0'
    hide: ${ 'part' if preset == 'custom' and guard == 'as' else 'all' }
-   id: dc_gap
    label: DC Gap
    dtype: int
    default: '0'
    hide: ${ 'all' if preset != 'custom' else 'none' if dc_gap else 'part' }
-   id: pilot_spacing
    label: Pilot Spacing
    dtype: int
    default: '6'
    options: ['6', '24']
    hide: ${ 'all' if preset != 'custom' else 'part' if pilot_spacing == 6 else 'none' }

# GRC evaluates this before the run, and shows the ValueError of an invalid waveform.
value: >-
    ${ sefdm._grc.BriefWaveform(subcarriers, symbol_len, alpha, guard, guard_len, modulation, fec,
    sample_rate, sounding_width, dc_gap, pilot_spacing) if preset == 'custom'
    else sefdm._grc.BriefWaveform.preset(preset, **overrides) }

templates:
    imports: from gnuradio import sefdm
    var_make: |-
        % if preset == 'custom':
        self.${id} = ${id} = sefdm.Waveform(${subcarriers}, ${symbol_len}, ${alpha}, ${guard}, ${guard_len}, ${modulation}, ${fec}, ${sample_rate}, ${sounding_width}, ${dc_gap}, ${pilot_spacing})
        % else:
        self.${id} = ${id} = sefdm.Waveform.preset('${preset}', **${overrides})
        % endif
    callbacks:
    - |-
        % if preset == 'custom':
        sefdm._grc.follow(lambda: self.set_${id}(sefdm.Waveform(${subcarriers}, ${symbol_len}, ${alpha}, ${guard}, ${guard_len}, ${modulation}, ${fec}, ${sample_rate}, ${sounding_width}, ${dc_gap}, ${pilot_spacing})))\
        % else:
        sefdm._grc.follow(lambda: self.set_${id}(sefdm.Waveform.preset('${preset}', **${overrides})))\
        % endif

documentation: |-
    Everything that the two ends of a link must agree on. Give this block's ID to every SEFDM block. Other blocks can use its fields, as in (waveform).sample_rate; GRC follows changes only with the parentheses.

    Any value may follow a slider. The packet blocks then change from the next frame. In a window, a value that is out of range is logged and ignored.

    Parameters:
        Preset: a named waveform, or custom to set every field.
        Overrides: changes to the preset, such as {'alpha': alpha, 'guard': 'cp'}. Use this form, not dict(alpha=alpha), with a variable of the same name as the field.
        Subcarriers: N, from 1 to the lesser of Symbol Length and 2048.
        Symbol Length: Q, in samples, up to 8192.
        Alpha: subcarrier spacing as a fraction of OFDM's, from 0.3 to 1.
        Guard Length: in samples, up to Symbol Length. With an alignment signal or no guard nothing is inserted, and this is the longest echo that the receiver models.
        Sounding Width: bins in the sounding symbol that measures the channel for alignment; 0 is the whole band.
        DC Gap: subcarrier positions left empty at the centre, besides the N that carry data, for a receiver with a notch there. With a preset, override it: {'dc_gap': 7}.
        Pilot Spacing: data symbols between pilots, 6 or 24. With 24 a frame is shorter, and bears less Doppler. The header names it, as it does the modulation and the code.

file_format: 1
