id: oqam_channel_estimator
label: OQAM Channel Estimator
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'
-   id: estimator
    label: Estimator
    dtype: ${ oqam.blocks._companion.type_of(block, 'estimator') }
    default: "'exact'"
    options: ["'exact'", "'iam'", "'smooth'", "'lmmse'", "'sparse'", "'pop'", "'hu'", "'du'",
        "'mmse-2d'"]
    option_labels: ['exact', 'iam', 'smooth', 'lmmse', 'sparse', 'pop', 'hu', 'du', 'mmse-2d']
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if rx_antennas == 1 else 'none' }
-   id: estimate_ports
    label: Estimate Ports
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: channel_length
    label: Channel Length
    category: Options
    dtype: int
    default: '0'
    hide: part
-   id: noise_variance
    label: Noise Variance
    category: Options
    dtype: raw
    default: 'None'
    hide: part
-   id: options
    label: More Options
    category: Options
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }
-   label: estimate
    domain: stream
    dtype: complex
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ rx_antennas * frame_format.tx_antennas }
    optional: ${ not estimate_ports }
    hide: ${ not estimate_ports }

asserts:
- ${ oqam.blocks._companion.estimator(block, frame_format, rx_antennas, estimator, channel_length, options)
    }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.ChannelEstimator(${frame_format}, ${estimator}, ${rx_antennas},
        noise_variance=${noise_variance}, estimate_ports=${estimate_ports},
        channel_length=${channel_length}, **${options})
    callbacks:
    - set_estimator(${estimator}, channel_length=${channel_length}, **${options})
    - set_noise_variance(${noise_variance})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Estimates the channel from each frame's preamble and midambles, or with mmse-2d from its scattered pilots. It goes before the Analysis Bank, because exact works on samples.

    Input:
    - Frames of samples, a port per receive antenna.

    Output:
    - The same samples, with the estimates in a tag for the Equalizer and the Channel Probe.
    - With Estimate Ports: a response of M values per frame, a port per link, receive antenna first.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Estimator: a name, or your own class. It can change while running.
    - Channel Length: in taps, for the estimators that take one. 0 leaves it to them.
    - Noise Variance: per sample. None estimates it.
    - More Options: for the estimator, such as dict(feedback='qpsk') for exact, or dict(iterations=2) for mmse-2d.

file_format: 1
