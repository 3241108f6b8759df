id: oqam_stagger
label: OQAM Stagger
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

outputs:
-   domain: stream
    dtype: float
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ frame_format.streams }

asserts:
- ${ oqam.blocks._companion.stage(block, frame_format) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Stagger(${frame_format})

documentation: |-
    Sends the real and the imaginary parts of QAM symbols half a symbol apart.

    Input:
    - QAM symbols of unit mean energy, in frames with a packet_len tag.

    Output:
    - Real symbols of M values, a port per stream. Zeros fill the last symbol.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.

file_format: 1
