id: oqam_mapper
label: OQAM Mapper
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: ${ oqam.blocks._companion.type_of(block, 'modulation') }
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: ['bpsk', 'qpsk', '16qam', '64qam', '256qam']

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ oqam.blocks._companion.mapper(block, modulation) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Mapper(${modulation})
    callbacks:
    - set_modulation(${modulation})

documentation: |-
    Maps bytes to Gray-coded QAM, most significant bit first.

    Input:
    - Bytes, in frames with a packet_len tag.

    Output:
    - QAM symbols of unit mean energy.

    Parameters:
    - Modulation: can change while running. A tag tells the Demapper.

file_format: 1
