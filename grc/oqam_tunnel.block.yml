id: oqam_tunnel
label: OQAM Tunnel
category: '[OQAM]/Packet Link'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'
-   id: station
    label: Station
    dtype: int
    default: '1'
-   id: peer
    label: Peer
    dtype: raw
    default: '2'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1e6'
-   id: on_samples
    label: Works On
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['Frames', 'Samples']
-   id: addresses
    label: Addresses
    dtype: string
    default: ''
    hide: ${ 'none' if peer is None else 'part' }
-   id: radio_buffer
    label: Radio Buffer
    dtype: int
    default: '0'
    hide: part
-   id: fixed_modulation
    label: Modulation
    dtype: raw
    default: 'None'
    options: ['None', "'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: ['automatic', 'bpsk', 'qpsk', '16qam', '64qam', '256qam']
    hide: ${ 'none' if fixed_modulation else 'part' }
-   id: fixed_code_rate
    label: Code Rate
    dtype: raw
    default: 'None'
    options: ['None', "'1'", "'1/3'", "'1/2'", "'2/3'", "'3/4'", "'5/6'"]
    option_labels: ['automatic', '1', '1/3', '1/2', '2/3', '3/4', '5/6']
    hide: ${ 'none' if fixed_code_rate else 'part' }
-   id: log
    label: Print
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: complex
    hide: ${ not on_samples }
-   domain: message
    id: packets
    optional: true
-   domain: message
    id: frames
    hide: ${ on_samples }
-   domain: message
    id: reports
    hide: ${ on_samples }

outputs:
-   domain: message
    id: packets
    optional: true
-   domain: message
    id: frames
    hide: ${ on_samples }
-   domain: message
    id: bursts
    hide: ${ not on_samples }

asserts:
- ${ oqam.blocks._companion.tunnel(block, frame_format, station, peer, sample_rate, radio_buffer,
    fixed_modulation, fixed_code_rate, addresses, on_samples) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Tunnel(${frame_format}, ${station}, ${peer}, ${sample_rate},
        radio_buffer=${radio_buffer}, modulation=${fixed_modulation}, code_rate=${fixed_code_rate},
        addresses=${addresses}, on_samples=${on_samples}, log=${log})
    callbacks:
    - set_sample_rate(${sample_rate})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Carries IP packets between stations: in order, once, and again if they are lost. Modulation and rate follow the channel. Nothing is encrypted or authenticated.

    Input:
    - packets: from a TUNTAP PDU block, set to TUN. Any PDU of 1 to 65535 bytes will do.
    - in: a radio's samples, if it works on samples.
    - frames: the pdus of an OQAM Receiver.
    - reports: that Receiver's reports, which tell of damaged frames.

    Output:
    - packets: to the TUNTAP PDU block.
    - frames: to an OQAM Transmitter. Set its Input to PDUs, and its Sender to this Station.
    - bursts: to a PDU to Tagged Stream block before the radio, if it works on samples.

    Parameters:
    - Works On: on samples, it steps aside for other signals. On frames, it keeps its subcarriers, and so do its neighbours.
    - Addresses: those of this station's interface, such as 10.77.0.1/24. Without them, the others have to try who answers.
    - Frame Format: the Transmitter's.
    - Radio Buffer: if the radio or the Transmitter fills each burst up to whole buffers, the samples in one: 4096 for a Pluto.
    - Station, Peer: the numbers of this end and the other, 0 to 255. With the Peer None, it takes turns with all whom it hears.
    - Sample Rate: the sending radio's, by which frames are paced. A radio may set another than it was asked for, so the examples pass the one that it reports to set_sample_rate.
    - Modulation, Code Rate: with either set, it keeps to one mode. The other is then qpsk or 1/2.
    - Print: writes a line of status each second.

file_format: 1
