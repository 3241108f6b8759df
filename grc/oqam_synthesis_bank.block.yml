id: oqam_synthesis_bank
label: OQAM Synthesis Bank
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
    vlen: ${ frame_format.waveform.subcarriers }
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
        oqam.blocks.SynthesisBank(${frame_format})

documentation: |-
    The synthesis filter bank. It flushes the tail of each frame. A stream with no packet_len tag is one endless frame.

    Input:
    - Symbols of M complex values, with DC first, a port per transmit antenna.

    Output:
    - M/2 samples per symbol, and the tail.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.

file_format: 1
