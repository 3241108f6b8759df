id: oqam_receiver
label: OQAM Receiver
category: '[OQAM]/Packet Link'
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
-   id: estimator
    label: Estimator
    dtype: ${ oqam.blocks._companion.type_of(block, 'estimator') }
    default: "'exact'"
    options: ["'exact'", "'iam'", "'smooth'", "'lmmse'", "'sparse'", "'pop'", "'hu'", "'du'"]
    option_labels: ['exact', 'iam', 'smooth', 'lmmse', 'sparse', 'pop', 'hu', 'du']
-   id: equalizer
    label: Equalizer
    category: Options
    dtype: ${ oqam.blocks._companion.type_of(block, 'equalizer') }
    default: "'mmse'"
    options: ["'mmse'", "'zf'", "'multi-tap'", "'frequency-spreading'", "'doppler'"]
    option_labels: ['mmse', 'zf', 'multi-tap', 'frequency-spreading', 'doppler']
    hide: part
-   id: stream_output
    label: Byte Output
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
-   id: max_cfo
    label: Largest Carrier Offset
    category: Options
    dtype: real
    default: '0.1'
    hide: part
-   id: sample_rate
    label: Sample Rate
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: threads
    label: Threads
    category: Options
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }
-   id: second_pass
    label: Second Pass
    category: Options
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if second_pass else 'none' }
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
    dtype: byte
    optional: ${ not stream_output }
    hide: ${ not stream_output }
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: reports
    optional: true

asserts:
- ${ oqam.blocks._companion.receiver(block, frame_format, rx_antennas, estimator, equalizer,
    channel_length, max_cfo, options) }
- ${ oqam.blocks._companion.whole_number(block, 'threads', threads, 1, 64) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Receiver(${frame_format}, ${rx_antennas}, estimator=${estimator},
        equalizer=${equalizer}, stream_output=${stream_output}, channel_length=${channel_length},
        sample_rate=${sample_rate}, max_cfo=${max_cfo}, threads=${threads},
        second_pass=${second_pass}, **${options})
    callbacks:
    - set_estimator(${estimator}, channel_length=${channel_length}, **${options})
    - set_equalizer(${equalizer})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Finds and decodes packets at any level, time and carrier offset. It has no threshold to tune. It listens to its own subcarriers only, and weighs each by its own noise.

    Input:
    - Samples, a port per antenna.

    Output:
    - pdus: each packet whose CRC holds, with snr_db, evm, cfo, clipping and more as metadata.
    - reports: that metadata for every frame detected, lost or not, with its first equalised symbols. For the Link Monitor, or a QT GUI Constellation Sink of type Complex Message.
    - With Byte Output: the payloads, with packet_len tags.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format. A list such as [fmt_a, fmt_b] hears up to 16 users, and the metadata's user says which.
    - Estimator, Equalizer: a name, or your own class. They can change while running.
    - Channel Length: in taps, for long echoes. 0 is 3/16 of the subcarriers.
    - Largest Carrier Offset: how far to search, in cycles per sample.
    - Sample Rate: gives packets their rx_time from a source with no rx_rate tags. A USRP has them.
    - Threads: how many cores to use, for several users or a high sample rate. Each user's packets keep their order.
    - Second Pass: reads a frame that has failed again, with the receiver's own smoother and equaliser. Turn it off to see what an estimator or equaliser achieves alone.
    - More Options: for the estimator.

file_format: 1
