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

templates:
    imports: from gnuradio import oqam
    make: >-
        oqam.blocks.ChannelProbe(${frame_format}, ${rx_antennas}, response_ports=${response_ports})

documentation: |-
    Scores the estimates against the true channel. Set Publish True Taps on the Fading Channel.

    Input:
    - The Channel Estimator's first output.

    Output:
    - nmse: one value per frame, in dB.
    - With Response Ports: for each link, the estimated and then the true gain in dB, with DC in the
      middle. Connect all of them.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's
      format.
    - RX Antennas: as on the Channel Estimator.

file_format: 1
