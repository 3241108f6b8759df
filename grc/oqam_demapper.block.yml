id: oqam_demapper
label: OQAM Demapper
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: modulation
    label: Modulation if Untagged
    dtype: raw
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: ['bpsk', 'qpsk', '16qam', '64qam', '256qam']
    hide: part

inputs:
-   domain: stream
    dtype: complex
    # Never optional. This is where GRC shows why a setting is wrong.
    optional: ${ bool(oqam.blocks._companion.mapper(modulation)) }

outputs:
-   domain: stream
    dtype: byte

templates:
    imports: from gnuradio import oqam
    make: >-
        oqam.blocks.Demapper(${modulation})

documentation: |-
    Decides QAM symbols.

    Input:
    - QAM symbols, in frames.

    Output:
    - Bytes.

    Parameters:
    - Modulation if Untagged: for frames that did not come from an OQAM Mapper.

file_format: 1
