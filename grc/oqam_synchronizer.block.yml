id: oqam_synchronizer
label: OQAM Synchronizer
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if rx_antennas == 1 else 'none' }
-   id: max_cfo
    label: Largest Carrier Offset
    category: Options
    dtype: real
    default: '0.1'
    hide: part
-   id: channel_length
    label: Channel Length
    category: Options
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

asserts:
- ${ oqam.blocks._companion.sync_field(block, frame_format) }
- ${ oqam.blocks._companion.synchronizer(block, frame_format, rx_antennas, max_cfo, channel_length) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Synchronizer(${frame_format}, ${rx_antennas}, max_cfo=${max_cfo},
        channel_length=${channel_length})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Finds the frames of an OQAM Sync Inserter. It takes out the offsets of carrier and clock, and follows the phase through each frame. It warns of every frame that it knows to be lost.

    Input:
    - Samples at any level, with no tags, a port per receive antenna.

    Output:
    - Tagged frames, for the Channel Estimator. The channel is still in them.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Largest Carrier Offset: how far to search, in cycles per sample.
    - Channel Length: in taps, for long echoes. 0 is 3/16 of the subcarriers.

file_format: 1
