id: oqam_error_rate
label: OQAM Error Rate
category: '[OQAM]/Measuring'
flags: [python]

parameters:
-   id: links
    label: Links
    dtype: int
    default: '1'
    hide: ${ 'part' if links == 1 else 'none' }
-   id: window
    label: Window (frames)
    dtype: int
    default: '0'
-   id: log
    label: Print Totals
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: loss_ports
    label: Loss Ports
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: received
    domain: stream
    dtype: byte
    multiplicity: ${ links }

outputs:
-   label: ber
    domain: stream
    dtype: float
    multiplicity: ${ links }
    optional: true
-   label: loss
    domain: stream
    dtype: float
    multiplicity: ${ links }
    optional: true
    hide: ${ not loss_ports }

asserts:
- ${ oqam.blocks._companion.error_rate(block, links, window) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.ErrorRate(${links}, ${window}, log=${log})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Counts bit errors and lost frames. Frames are paired by their numbers, or else by their content. A frame that never comes is lost, and its bits are not counted. A dead link holds nothing up.

    Input:
    - sent: frames of bytes, from the link's own source or from a second one with the same bytes.
    - received: frames of bytes from a Demapper, a Demodulator or a Receiver, a port per link.

    Output, five times a second and once at the end. Any may be left open:
    - ber: the bit error rate of the frames that came. NaN until one has.
    - loss: the frames lost, in percent.

    Parameters:
    - Links: how many receivers it compares with the same sent frames.
    - Window: the outputs cover so many of the last frames. 0 is all.
    - Print Totals: writes a line per link when the flowgraph ends.

file_format: 1
