id: oqam_waveform
label: OQAM Waveform
category: '[OQAM]'
flags: [show_id, python]

parameters:
-   id: subcarriers
    label: Subcarriers
    dtype: int
    default: '256'
-   id: overlap
    label: Overlap
    dtype: int
    default: '4'
-   id: prototype
    label: Prototype
    dtype: ${ oqam.blocks._companion.type_of(block, 'prototype') }
    default: "'phydyas'"
    options: ["'phydyas'", "'hermite'", "'iota'", "'egf'", "'rrc'"]
    option_labels: ['phydyas', 'hermite', 'iota', 'egf', 'rrc']
-   id: active
    label: Active Subcarriers
    dtype: ${ oqam.blocks._companion.type_of(block, 'active') }
    default: "'81%'"
-   id: shape
    label: Shape
    category: Options
    dtype: raw
    default: 'None'
    hide: part

value: >-
    ${ oqam.blocks._companion.waveform(block, subcarriers, overlap, prototype, active, shape=shape) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    var_make: >-
        self.${id} = ${id} = oqam.Waveform(${subcarriers}, ${overlap}, ${prototype}, ${active},
        shape=${shape})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    The filter banks' settings. Name it in an OQAM Frame Format.

    Parameters:
    - Subcarriers: M, even, from 4 to 16384.
    - Overlap: K. A named prototype has K M taps. PHYDYAS has K = 2 to 8.
    - Prototype: a name, a list of real symmetric taps, or the path of a file of them in quotes.
    - Active Subcarriers: None for all, a share or a count (centred, with DC empty), signed indices, or ranges such as -104..-1,1..39. A range includes both of its ends. 81% of 256 is 208.
    - Shape: the roll-off of rrc, or the spreading factor of egf.

file_format: 1
