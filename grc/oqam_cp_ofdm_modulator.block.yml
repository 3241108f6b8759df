id: oqam_cp_ofdm_modulator
label: OQAM CP-OFDM Modulator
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
-   id: prefix
    label: Prefix
    dtype: raw
    default: 'None'
    hide: ${ 'part' if prefix is None else 'none' }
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
- ${ oqam.blocks._companion.cp_ofdm_modulator(block, frame_format, prefix) }
- ${ oqam.blocks._companion.mapper(block, modulation) }
- ${ oqam.blocks._companion.sync_field(block, frame_format, sync) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.CpOfdmModulator(${frame_format}, ${modulation}, ${prefix}, sync=${sync})
    callbacks:
    - set_modulation(${modulation})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    The baseline of gr_oqam nmse and ber: CP-OFDM, with one preamble symbol per antenna. A Fading Channel gives it the same Es/N0 as an OQAM Modulator. The prefix's energy is not counted.

    Input:
    - Bytes, in frames with a packet_len tag.

    Output:
    - Frames of samples, a port per transmit antenna.

    Parameters:
    - Frame Format: gives the subcarriers and the antennas. Its preamble and prototype are not used.
    - Prefix: in samples, the same at both ends. None is an eighth of the subcarriers.
    - Modulation: can change while running. The Demodulator is told.
    - Sync Field: adds a Sync Inserter, to cross a file or a radio. Set it at both ends.

file_format: 1
