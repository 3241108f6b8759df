id: oqam_demodulator
label: OQAM Demodulator
category: '[OQAM]/Modems'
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
-   id: equalizer
    label: Equalizer
    dtype: ${ oqam.blocks._companion.type_of(block, 'equalizer') }
    default: "'mmse'"
    options: ["'mmse'", "'zf'", "'multi-tap'", "'frequency-spreading'", "'doppler'", "'ml'"]
    option_labels: ['mmse', 'zf', 'multi-tap', 'frequency-spreading', 'doppler', 'ml']
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if rx_antennas == 1 else 'none' }
-   id: sync
    label: Sync Field
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if sync else 'part' }
-   id: symbol_port
    label: Symbol Port
    category: Outputs
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: llrs
    label: LLR Port
    category: Outputs
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: nmse_average
    label: NMSE Average (frames)
    category: Outputs
    dtype: int
    default: '0'
    hide: part
-   id: estimate_ports
    label: Estimate Ports
    category: Outputs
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
-   label: bytes
    domain: stream
    dtype: byte
    optional: true
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
    hide: ${ not symbol_port }
-   label: llrs
    domain: stream
    dtype: float
    optional: true
    hide: ${ not llrs }
-   label: nmse
    domain: stream
    dtype: float
    optional: true
    hide: ${ not nmse_average }
-   label: estimate
    domain: stream
    dtype: complex
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ rx_antennas * frame_format.tx_antennas }
    optional: true
    hide: ${ not estimate_ports }

asserts:
- ${ oqam.blocks._companion.demodulator(block, frame_format, rx_antennas, nmse_average) }
- ${ oqam.blocks._companion.sync_field(block, frame_format, sync) }
- ${ oqam.blocks._companion.methods(block, frame_format, rx_antennas, estimator, equalizer, channel_length,
    options) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Demodulator(${frame_format}, ${estimator}, ${equalizer}, ${rx_antennas},
        sync=${sync}, llrs=${llrs}, nmse_average=${nmse_average}, channel_length=${channel_length},
        **${options})
    callbacks:
    - set_estimator(${estimator}, channel_length=${channel_length}, **${options})
    - set_equalizer(${equalizer})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    The receiving stages in one block: Channel Estimator, Analysis Bank, Equalizer, Destagger and Demapper.

    Input:
    - Frames of samples, a port per receive antenna. With Sync Field, samples with no tags.

    Output, any of which may be left open. The tab Outputs turns them on:
    - bytes: in frames.
    - symbols: the equalised QAM symbols.
    - llrs: ln(P(0) / P(1)) for each bit of the bytes, most significant first.
    - nmse: a Channel Probe's, as the mean over so many frames. It needs a Fading Channel, and no Sync Field. gr_oqam nmse gives the same with --power data.
    - estimate: a response of M values per frame, a port per link.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Estimator, Equalizer: a name, or your own class. They can change while running.
    - Sync Field: a Synchronizer goes first. Set it at both ends.
    - Channel Length: in taps, for the estimators that take one. 0 leaves it to them.
    - More Options: for the estimator, such as dict(feedback='qpsk').

file_format: 1
