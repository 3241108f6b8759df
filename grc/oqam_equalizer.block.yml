id: oqam_equalizer
label: OQAM Equalizer
category: '[OQAM]/Stages'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'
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
-   id: options
    label: More Options
    category: Options
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ oqam.blocks._companion.equalizer_vector_length(block, frame_format, equalizer) }
    multiplicity: ${ rx_antennas }

outputs:
-   domain: stream
    dtype: float
    vlen: ${ frame_format.waveform.subcarriers }
    multiplicity: ${ frame_format.streams }

asserts:
- ${ oqam.blocks._companion.equalizer(block, frame_format, rx_antennas, equalizer, options) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Equalizer(${frame_format}, ${equalizer}, ${rx_antennas}, **${options})
    callbacks:
    - set_equalizer(${equalizer}, **${options})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Equalises, combines and separates the antennas, and removes the training. Between midambles it interpolates the channel.

    Input:
    - For mmse, zf and ml, the Analysis Bank's symbols. For any other equalizer, the Channel Estimator's samples, with no Analysis Bank. A port per receive antenna.

    Output:
    - The data as real symbols of M values, a port per stream.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Equalizer: a name, or your own class. mmse differs from zf only with several transmit antennas, unless More Options has unbiased=False. ml needs 2 transmit antennas and hadamard spreading. Behind an Analysis Bank, only these three can replace each other while running.
    - More Options: such as dict(taps=3) for multi-tap, or dict(symbol_taps=3) for doppler.

file_format: 1
