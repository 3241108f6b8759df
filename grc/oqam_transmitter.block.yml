id: oqam_transmitter
label: OQAM Transmitter
category: '[OQAM]/Packet Link'
flags: [python]

parameters:
-   id: frame_format
    label: Frame Format
    dtype: raw
    default: 'oqam.FrameFormat()'
-   id: modulation
    label: Modulation
    dtype: ${ oqam.blocks._companion.type_of(block, 'modulation') }
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: ['bpsk', 'qpsk', '16qam', '64qam', '256qam']
-   id: code_rate
    label: Code Rate
    dtype: raw
    default: "'1/2'"
    options: ["'1'", "'1/3'", "'1/2'", "'2/3'", "'3/4'", "'5/6'"]
    option_labels: ['1', '1/3', '1/2', '2/3', '3/4', '5/6']
-   id: frame_version
    label: Frame Version
    dtype: int
    default: '2'
    options: ['1', '2']
    option_labels: ['1', '2']
    hide: ${ 'part' if frame_version == 2 else 'none' }
-   id: sender
    label: Sender
    dtype: int
    default: '0'
    hide: ${ 'part' if frame_version > 1 or sender else 'all' }
-   id: stream_input
    label: Input
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [PDUs, Tagged bytes]
    hide: part
-   id: radio_buffer
    label: Radio Buffer
    dtype: int
    default: '0'
    hide: part
-   id: max_delay
    label: Max Delay (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if stream_input and not max_delay else 'part' }
-   id: crest_db
    label: Crest (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if crest_db is None else 'none' }

inputs:
-   domain: stream
    dtype: byte
    optional: ${ not stream_input }
    hide: ${ not stream_input }
-   domain: message
    id: pdus
    optional: true
    hide: ${ stream_input }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ frame_format.tx_antennas }

asserts:
- ${ oqam.blocks._companion.transmitter(block, frame_format, modulation, code_rate, frame_version, sender,
    crest_db) }
- ${ oqam.blocks._companion.whole_number(block, 'radio_buffer', radio_buffer, 0, 2**24) }
- ${ oqam.blocks._companion.queue_delay(block, max_delay, stream_input) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.Transmitter(${frame_format}, ${modulation}, ${code_rate},
        stream_input=${stream_input}, radio_buffer=${radio_buffer}, frame_version=${frame_version},
        sender=${sender}, max_delay=${max_delay}, crest_db=${crest_db})
    callbacks:
    - set_coding(${modulation}, ${code_rate})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Turns each packet of 0 to 65535 bytes into a burst. I and Q stay within 0.9.

    Input:
    - Bytes with packet_len tags, or PDUs. A stream holds a fast source back. PDUs queue up to 64 MiB, and are then dropped. A PDU's tx_time becomes a tag.

    Output:
    - Bursts, a port per antenna, tagged with packet_len, tx_sob and tx_eob.

    Parameters:
    - Frame Format: the ID of an OQAM Frame Format variable. The default is the packet link's format.
    - Modulation, Code Rate: can change while running. Each header tells the Receiver. Rate 1 is uncoded. A PDU's modulation and code_rate hold for that packet.
    - Frame Version: 2 needs less SNR and stands fast channels. 1 has a convolutional code, without the rates 1/3 and 5/6.
    - Sender: this station's number, 0 to 255, for the header of version 2.
    - Radio Buffer: for a radio that sends only full buffers, the samples in one: 131072 for a HackRF. Silence then pushes the last packet out. 0 adds none.
    - Max Delay: a PDU that has waited for so many seconds is dropped. 0 sets no limit.
    - Crest: holds the peaks near so many dB above the mean power, 4 to 12, so that an amplifier needs less back-off. Try 6. None leaves them alone.

file_format: 1
