id: oqam_preamble_inserter
label: OQAM Preamble Inserter
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'

inputs:
-   domain: stream
    dtype: float
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ frame_format.streams }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ frame_format.tx_antennas }

asserts:
- ${ oqam.blocks._companion.stage(block, frame_format) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.PreambleInserter(${frame_format})

documentation: |-
    Adds the preamble, and any midambles, to each frame. If the format has scattered pilots, spreading or Alamouti's code, it applies them.

    Input:
    - Real symbols of M values, a port per stream.

    Output:
    - The frame's complex grid, a port per transmit antenna.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.

file_format: 1
