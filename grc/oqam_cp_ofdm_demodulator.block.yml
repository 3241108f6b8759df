id: oqam_cp_ofdm_demodulator
label: OQAM CP-OFDM Demodulator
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
    default: "'ls'"
    options: ["'ls'", "'smooth'"]
    option_labels: ['ls', 'smooth']
-   id: equalizer
    label: Equalizer
    dtype: ${ oqam.blocks._companion.type_of(block, 'equalizer') }
    default: "'mmse'"
    options: ["'mmse'", "'zf'"]
    option_labels: ['mmse', 'zf']
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if rx_antennas == 1 else 'none' }
-   id: prefix
    label: Prefix
    dtype: raw
    default: 'None'
    hide: ${ 'part' if prefix is None else 'none' }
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
- ${ oqam.blocks._companion.cp_ofdm_methods(block, frame_format, rx_antennas, prefix, estimator, equalizer,
    channel_length) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.CpOfdmDemodulator(${frame_format}, ${estimator}, ${equalizer}, ${rx_antennas},
        ${prefix}, sync=${sync}, llrs=${llrs}, nmse_average=${nmse_average},
        channel_length=${channel_length})
    callbacks:
    - set_estimator(${estimator}, ${channel_length})
    - set_equalizer(${equalizer})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Undoes an OQAM CP-OFDM Modulator.

    Input:
    - Frames of samples, a port per receive antenna. With Sync Field, samples with no tags.

    Output, any of which may be left open. The tab Outputs turns them on:
    - bytes: in frames.
    - symbols: the equalised QAM symbols.
    - llrs: ln(P(0) / P(1)) for each bit of the bytes, most significant first.
    - nmse: a Channel Probe's, as the mean over so many frames. It needs a Fading Channel, and no Sync Field. gr_oqam nmse gives the same with --power data.
    - estimate: a response of M values per frame, a port per link.

    Parameters:
    - Frame Format: gives the subcarriers and the antennas. Its preamble and prototype are not used.
    - Prefix: in samples, the same at both ends. None is an eighth of the subcarriers.
    - Estimator: ls divides by the pilots. smooth then keeps Channel Length taps, or with 0 those that it finds.
    - Sync Field: a Synchronizer goes first. Set it at both ends.

file_format: 1
