id: oqam_demapper
label: OQAM Demapper
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: modulation
    label: Modulation if Untagged
    dtype: ${ oqam.blocks._companion.type_of(block, 'modulation') }
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: ['bpsk', 'qpsk', '16qam', '64qam', '256qam']
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ oqam.blocks._companion.mapper(block, modulation) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Demapper(${modulation})
    callbacks:
    - set_modulation(${modulation})

documentation: |-
    Decides QAM symbols.

    Input:
    - QAM symbols, in frames.

    Output:
    - Bytes.

    Parameters:
    - Modulation if Untagged: for frames that did not come from an OQAM Mapper.

file_format: 1
