id: oqam_tail_shortener
label: OQAM Tail Shortener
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
- ${ oqam.blocks._companion.stage(block, frame_format) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.TailShortener(${frame_format})

documentation: |-
    Cuts each burst's ramps. Put it after the Synthesis Bank whenever the format has a Tail.

    Input:
    - Bursts, a port per transmit antenna.

    Output:
    - Shorter bursts.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.

file_format: 1
