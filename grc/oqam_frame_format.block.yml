id: oqam_frame_format
label: OQAM Frame Format
category: '[OQAM]'
flags: [show_id, python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: 'None'
-   id: preamble
    label: Preamble
    dtype: ${ oqam.blocks._companion.type_of('preamble') }
    default: "'low-papr'"
    options: ["'low-papr'", "'iam-r'", "'iam-i'", "'iam-c'", "'e-iam-c'", "'iam1'", "'iam3'",
        "'pop'", "'sparse'", "'full'", "'nulls-2'", "'nulls-3'", "'alternating'", "'hu'", "'du'",
        "'data-2'", "'data-3'", "'help-pilot'"]
    option_labels: ['low-papr', 'iam-r', 'iam-i', 'iam-c', 'e-iam-c', 'iam1', 'iam3', 'pop',
        'sparse', 'full', 'nulls-2', 'nulls-3', 'alternating', 'hu', 'du', 'data-2', 'data-3',
        'help-pilot']
-   id: tx_antennas
    label: TX Antennas
    dtype: int
    default: '1'
-   id: preamble_gain
    label: Preamble Gain
    category: Options
    dtype: real
    default: '1.0'
    hide: part
-   id: midamble_period
    label: Midamble Period
    category: Options
    dtype: raw
    default: 'None'
    hide: part
-   id: leading_guard
    label: Leading Guard
    category: Options
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: extra_guards
    label: Extra Guards
    category: Options
    dtype: int
    default: '0'
    hide: part
-   id: tail
    label: Tail
    category: Options
    dtype: raw
    default: 'None'
    hide: part
-   id: tail_method
    label: Tail Method
    category: Options
    dtype: ${ oqam.blocks._companion.type_of('tail_method') }
    default: "'virtual'"
    options: ["'virtual'", "'truncate'"]
    option_labels: ['virtual', 'truncate']
    hide: part
-   id: options
    label: More Options
    category: Options
    dtype: raw
    default: '{}'
    hide: part

value: >-
    ${ oqam.blocks._companion.frame_format(waveform, preamble, tx_antennas, preamble_gain,
    midamble_period=midamble_period, leading_guard=leading_guard, extra_guards=extra_guards,
    tail=tail, tail_method=tail_method, options=options) }

templates:
    imports: from gnuradio import oqam
    var_make: >-
        self.${id} = ${id} = oqam.FrameFormat(${waveform}, ${preamble}, ${tx_antennas},
        ${preamble_gain}, midamble_period=${midamble_period}, leading_guard=${leading_guard},
        extra_guards=${extra_guards}, tail=${tail}, tail_method=${tail_method}, **${options})
    callbacks:
    - <%! from gnuradio.oqam._blocks.canvas import fixed_warning %>${fixed_warning()}

documentation: |-
    What both ends of a link share. The other blocks name it, and take their vector lengths and port
    counts from it.

    Parameters:
    - Waveform: the ID of an OQAM Waveform variable. None gives 208 of 256 subcarriers.
    - Preamble: a name, or your own grid or function.
    - TX Antennas: 1 to 8. The paper's preambles need a power of two.
    - Preamble Gain: scales the pilots' amplitude.
    - Midamble Period: repeats the preamble after so many data symbols. Not for the packet link.
    - Leading Guard: No leaves out the preamble's silent first symbol.
    - Extra Guards: more silent symbols between the repeats of a MIMO preamble.
    - Tail, Tail Method: samples of ramp that the Tail Shortener keeps. Not for the packet link.
    - More Options: for the preamble, such as dict(channel_length=16) for sparse.

file_format: 1
