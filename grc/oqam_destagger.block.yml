id: oqam_destagger
label: OQAM De-stagger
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

asserts:
- ${ oqam.blocks._companion.stage(block, frame_format) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Destagger(${frame_format})

documentation: |-
    Joins pairs of real symbols into QAM symbols.

    Input:
    - Real symbols of M values, a port per stream.

    Output:
    - QAM symbols, without the Stagger's padding.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.

file_format: 1
