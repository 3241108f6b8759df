id: oqam_channel_probe
label: OQAM Channel Probe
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
-   id: average
    label: Average (frames)
    dtype: int
    default: '1'
    hide: ${ 'part' if average == 1 else 'none' }
-   id: response_ports
    label: Response Ports
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: nmse
    domain: stream
    dtype: float
-   label: gain
    domain: stream
    dtype: float
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ 2 * rx_antennas * frame_format.tx_antennas }
    optional: ${ not response_ports }
    hide: ${ not response_ports }

asserts:
- ${ oqam.blocks._companion.probe(block, frame_format, rx_antennas, average) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.ChannelProbe(${frame_format}, ${rx_antennas}, response_ports=${response_ports},
        average=${average})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Scores the estimates against the true channel. It needs an OQAM Fading Channel before it, and no radio or Synchronizer in between.

    Input:
    - The Channel Estimator's first output.

    Output:
    - nmse: one value per frame, in dB. It is what gr_oqam nmse gives with --power data. That command's default is the paper's rule, which counts the preamble's power and differs by up to 3 dB.
    - With Response Ports: for each link, the estimated and then the true gain in dB, with DC in the middle. The estimate ends at the band's edges, and straight lines bridge its gaps. Connect all of them.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Average: the NMSE is the mean over so many of the last frames.
    - RX Antennas: as on the Channel Estimator.

file_format: 1
