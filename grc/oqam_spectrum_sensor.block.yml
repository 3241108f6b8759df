id: oqam_spectrum_sensor
label: OQAM Spectrum Sensor
category: '[OQAM]/Packet Link'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: 'oqam.FrameFormat().waveform'
-   id: symbols
    label: Symbols per Reading
    dtype: int
    default: '2048'
    hide: part
-   id: threshold_db
    label: Threshold (dB)
    dtype: real
    default: '6'
-   id: guard
    label: Guard
    dtype: int
    default: '1'
    hide: part
-   id: noise_floor
    label: Noise Floor
    dtype: raw
    default: 'None'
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

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: power
    domain: stream
    dtype: float
    vlen: ${ waveform.subcarriers }
    optional: ${ not plot_ports }
    hide: ${ not plot_ports }
-   label: is free
    domain: stream
    dtype: float
    vlen: ${ waveform.subcarriers }
    optional: ${ not plot_ports }
    hide: ${ not plot_ports }
-   domain: message
    id: free
    optional: true

asserts:
- ${ oqam.blocks._companion.sensor(block, waveform, symbols, threshold_db, guard, noise_floor) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.SpectrumSensor(${waveform}, symbols=${symbols}, threshold_db=${threshold_db},
        guard=${guard}, noise_floor=${noise_floor}, log=${log}, plot_ports=${plot_ports})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Measures the power of each subcarrier through the analysis bank, and proposes the free ones.

    Input:
    - Samples.

    Output:
    - free: a PDU for each reading, of the free subcarriers' signed indices. Its metadata has power and noise_floor.
    - With Plot Ports, each reading twice and with DC in the middle: the power in dB, and 1 where a subcarrier is free.

    Parameters:
    - Waveform: only its active subcarriers are proposed.
    - Threshold: a subcarrier is taken if it is so far above the floor in 16 of 64 symbols.
    - Guard: so many subcarriers on each side of a taken one are not proposed either.
    - Noise Floor: the noise's variance. None measures it, which needs an eighth of the band empty, or all of it for a twentieth of the time.
    - Print: writes the free subcarriers, as an OQAM Waveform takes them, whenever they change.

file_format: 1
