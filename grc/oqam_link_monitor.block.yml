id: oqam_link_monitor
label: OQAM Link Monitor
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
-   id: interval
    label: Interval (s)
    dtype: real
    default: '1'
    hide: part
-   id: log
    label: Print
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: plot_ports
    label: Plot Ports
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: user
    label: Plotted User
    dtype: int
    default: '0'
    hide: ${ 'part' if plot_ports else 'all' }

inputs:
-   domain: message
    id: reports

outputs:
-   label: loss
    domain: stream
    dtype: float
    optional: ${ not plot_ports }
    hide: ${ not plot_ports }
-   label: snr
    domain: stream
    dtype: float
    optional: ${ not plot_ports }
    hide: ${ not plot_ports }
-   label: gain
    domain: stream
    dtype: float
    vlen: ${ oqam.blocks._companion.monitored_format(block, frame_format, user).waveform.subcarriers }
    multiplicity: ${ rx_antennas *
        oqam.blocks._companion.monitored_format(block, frame_format, user).tx_antennas }
    optional: ${ not plot_ports }
    hide: ${ not plot_ports }

asserts:
- ${ oqam.blocks._companion.monitor(block, frame_format, rx_antennas, user, interval) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.LinkMonitor(${frame_format}, ${rx_antennas}, interval=${interval}, log=${log},
        plot_ports=${plot_ports}, user=${user})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Sums up a Receiver's reports, once per interval.

    Input:
    - reports: from an OQAM Receiver.

    Output, with Plot Ports, each reading twice:
    - loss: in percent, from failed frames and gaps in each sender's sequence numbers. An interval with no packet counts as 100.
    - snr: the mean of the frames' Es/N0 in dB.
    - gain: the last estimate of each link in dB, with DC in the middle.

    Parameters:
    - Frame Format: the Receiver's. A list gives a line for each user.
    - Plotted User: the index of the user whose figures go to the plot ports.
    - Print: writes a line to the console.

file_format: 1
