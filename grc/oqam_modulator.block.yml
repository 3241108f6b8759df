id: oqam_modulator
label: OQAM Modulator
category: '[OQAM]/Modems'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'
-   id: modulation
    label: Modulation
    dtype: ${ oqam.blocks._companion.type_of(block, 'modulation') }
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: ['bpsk', 'qpsk', '16qam', '64qam', '256qam']
-   id: sync
    label: Sync Field
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if sync else 'part' }

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ frame_format.tx_antennas }

asserts:
- ${ oqam.blocks._companion.stage(block, frame_format) }
- ${ oqam.blocks._companion.mapper(block, modulation) }
- ${ oqam.blocks._companion.sync_field(block, frame_format, sync) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Modulator(${frame_format}, ${modulation}, sync=${sync})
    callbacks:
    - set_modulation(${modulation})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    The sending stages in one block: Mapper, Stagger, Preamble Inserter, Synthesis Bank, and a Tail Shortener if the format has a tail. It adds no code.

    Input:
    - Bytes, in frames with a packet_len tag.

    Output:
    - Frames of samples, a port per transmit antenna.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Modulation: can change while running. The Demodulator is told.
    - Sync Field: adds a Sync Inserter, to cross a file or a radio. Set it at both ends.

file_format: 1
