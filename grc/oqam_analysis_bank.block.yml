id: oqam_analysis_bank
label: OQAM Analysis Bank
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

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ rx_antennas }

asserts:
- ${ oqam.blocks._companion.stage(block, frame_format, rx_antennas) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.AnalysisBank(${frame_format}, ${rx_antennas})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    The analysis filter bank. It starts again at each packet_len tag, and drops what lies between frames.

    Input:
    - Samples, a port per receive antenna.

    Output:
    - Symbols of M complex values. Over an ideal channel, their real part is the data.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - RX Antennas: 1 to 8.

file_format: 1
