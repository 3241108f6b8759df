id: oqam_sync_inserter
label: OQAM Sync Inserter
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ frame_format.tx_antennas }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ frame_format.tx_antennas }

asserts:
- ${ oqam.blocks._companion.sync_field(block, frame_format) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.SyncInserter(${frame_format})

documentation: |-
    Puts a sync field before each frame, so that an OQAM Synchronizer can find it in a file or from a radio. The field says how long the frame is, and what it holds. It goes last, after the Synthesis Bank and any Tail Shortener.

    Input:
    - Frames of samples, a port per transmit antenna.

    Output:
    - Bursts, tagged with packet_len, tx_sob and tx_eob. I and Q stay within 0.9, so a preamble with high peaks, such as iam-c, makes the whole burst weaker.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.

file_format: 1
