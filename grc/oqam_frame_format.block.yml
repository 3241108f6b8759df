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
    dtype: ${ oqam.blocks._companion.type_of(block, 'preamble') }
    default: "'low-papr'"
    options: ["'low-papr'", "'shifted'",
        "'iam-r'", "'iam-i'", "'iam-c'", "'e-iam-c'", "'iam1'", "'iam3'",
        "'pop'", "'sparse'", "'full'", "'nulls-2'", "'nulls-3'", "'alternating'", "'hu'", "'du'",
        "'data-2'", "'data-3'", "'help-pilot'"]
    option_labels: ['low-papr', 'shifted',
        'iam-r', 'iam-i', 'iam-c', 'e-iam-c', 'iam1', 'iam3', 'pop',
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
    dtype: ${ oqam.blocks._companion.type_of(block, 'tail_method') }
    default: "'virtual'"
    options: ["'virtual'", "'truncate'"]
    option_labels: ['virtual', 'truncate']
    hide: part
-   id: pilots
    label: Pilots
    category: Pilots and Spreading
    dtype: ${ oqam.blocks._companion.type_of(block, 'pilots') }
    default: "'none'"
    options: ["'none'", "'auxiliary'", "'coded'"]
    option_labels: ['none', 'auxiliary', 'coded']
    hide: ${ 'part' if pilots == 'none' else 'none' }
-   id: pilot_pattern
    label: Pilot Pattern
    category: Pilots and Spreading
    dtype: ${ oqam.blocks._companion.type_of(block, 'pilot_pattern') }
    default: "'diamond'"
    options: ["'diamond'", "'rectangular'"]
    option_labels: ['diamond', 'rectangular']
    hide: ${ 'all' if pilots == 'none' else 'part' }
-   id: pilot_spacing
    label: Pilot Spacing
    category: Pilots and Spreading
    dtype: int
    default: '6'
    hide: ${ 'all' if pilots == 'none' else 'part' }
-   id: pilot_period
    label: Pilot Period
    category: Pilots and Spreading
    dtype: int
    default: '8'
    hide: ${ 'all' if pilots == 'none' else 'part' }
-   id: auxiliaries
    label: Auxiliaries
    category: Pilots and Spreading
    dtype: int
    default: '2'
    hide: ${ 'part' if pilots == 'auxiliary' else 'all' }
-   id: spreading
    label: Spreading
    category: Pilots and Spreading
    dtype: ${ oqam.blocks._companion.type_of(block, 'spreading') }
    default: "'none'"
    options: ["'none'", "'pruned-dft'", "'hadamard'"]
    option_labels: ['none', 'pruned-dft', 'hadamard']
    hide: ${ 'part' if spreading == 'none' else 'none' }
-   id: mimo
    label: MIMO
    category: Pilots and Spreading
    dtype: ${ oqam.blocks._companion.type_of(block, 'mimo') }
    default: "'multiplexing'"
    options: ["'multiplexing'", "'alamouti'"]
    option_labels: ['multiplexing', 'alamouti']
    hide: ${ 'part' if mimo == 'multiplexing' else 'none' }
-   id: block_symbols
    label: Block Symbols
    category: Pilots and Spreading
    dtype: int
    default: '16'
    hide: ${ 'part' if spreading == 'hadamard' or mimo == 'alamouti' else 'all' }
-   id: guard_symbols
    label: Guard Symbols
    category: Pilots and Spreading
    dtype: raw
    default: 'None'
    hide: ${ 'part' if spreading == 'hadamard' or mimo == 'alamouti' else 'all' }
-   id: options
    label: More Options
    category: Options
    dtype: raw
    default: '{}'
    hide: part

value: >-
    ${ oqam.blocks._companion.frame_format(block, waveform, preamble, tx_antennas, preamble_gain,
    midamble_period=midamble_period, leading_guard=leading_guard, extra_guards=extra_guards,
    tail=tail, tail_method=tail_method, options=options, pilots=pilots, spreading=spreading,
    mimo=mimo, pilot_pattern=pilot_pattern, pilot_spacing=pilot_spacing, pilot_period=pilot_period,
    auxiliaries=auxiliaries, block_symbols=block_symbols, guard_symbols=guard_symbols) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    var_make: |-
        self.${id} = ${id} = oqam.FrameFormat(${waveform}, ${preamble}, ${tx_antennas},
            ${preamble_gain}, midamble_period=${midamble_period}, leading_guard=${leading_guard},
            extra_guards=${extra_guards}, tail=${tail}, tail_method=${tail_method},
        % if pilots() != 'none':
            pilots=${pilots}, pilot_pattern=${pilot_pattern}, pilot_spacing=${pilot_spacing},
            pilot_period=${pilot_period}, auxiliaries=${auxiliaries},
        % endif
        % if spreading() != 'none' or mimo() != 'multiplexing':
            spreading=${spreading}, mimo=${mimo}, block_symbols=${block_symbols},
            guard_symbols=${guard_symbols},
        % endif
            **${options})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    What both ends of a link share. The other blocks name it, and take their vector lengths and port counts from it.

    Parameters:
    - Waveform: the ID of an OQAM Waveform variable. None gives 208 of 256 subcarriers.
    - Preamble: a name, or your own grid or function.
    - TX Antennas: 1 to 8. The paper's preambles need a power of two.
    - Preamble Gain: scales the pilots' amplitude.
    - Midamble Period: repeats the preamble after so many data symbols. Not for the packet link.
    - Leading Guard: No leaves out the preamble's silent first symbol.
    - Extra Guards: more silent symbols between the repeats of a MIMO preamble.
    - Tail, Tail Method: samples of ramp that the Tail Shortener keeps. Not for the packet link.
    - Pilots: scatters pilots through the data, for the estimator mmse-2d. A row has one on every Pilot Spacing subcarriers, and comes every Pilot Period symbols.
    - Spreading: pruned-dft lowers the data's peaks. hadamard lets the equalizer ml work.
    - MIMO: alamouti sends one stream from 2 antennas, so one receive antenna is enough.
    - Block Symbols, Guard Symbols: of hadamard and alamouti. None gives the guards that the pulse needs. Pilots, Spreading and alamouti are not for the packet link.
    - More Options: for the preamble, such as dict(channel_length=16) for sparse or shifted.

file_format: 1
