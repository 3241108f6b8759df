id: oqam_emulated_radio
label: OQAM Emulated Radio
category: '[OQAM]/Channel'
flags: [python]

parameters:
-   id: cfo
    label: Carrier Offset
    dtype: real
    default: '0.005'
-   id: clock_ppm
    label: Clock Offset (ppm)
    dtype: real
    default: '10'
-   id: dc
    label: DC
    dtype: complex
    default: '0.01'
-   id: adc_bits
    label: ADC Bits
    dtype: raw
    default: '12'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: interferers
    label: Interferers
    dtype: raw
    default: '[]'
    hide: part
-   id: saturation
    label: Saturation
    dtype: raw
    default: 'None'
    hide: ${ 'part' if saturation is None else 'none' }
-   id: phase_noise
    label: Phase Noise
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: iq_gain_db
    label: IQ Gain (dB)
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: iq_phase_degrees
    label: IQ Phase (degrees)
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: gain_db
    label: Gain (dB)
    category: Options
    dtype: real
    default: '0'
    hide: ${ 'part' if saturation is None and not gain_db else 'none' }
-   id: noise_variance
    label: Noise Variance
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: drop_every
    label: Overrun Every
    category: Options
    dtype: raw
    default: 'None'
    hide: part
-   id: drop_length
    label: Overrun Length
    category: Options
    dtype: int
    default: '1000'
    hide: part
-   id: cfo_drift
    label: Carrier Drift
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: cfo_steps
    label: Carrier Steps
    category: Options
    dtype: raw
    default: '[]'
    hide: part
-   id: gain_steps
    label: Gain Steps
    category: Options
    dtype: raw
    default: '[]'
    hide: part
-   id: slips
    label: Slips
    category: Options
    dtype: raw
    default: '[]'
    hide: part
-   id: seed
    label: Seed
    category: Options
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ oqam.blocks._companion.radio(block, seed, antennas=antennas, cfo=cfo, clock_ppm=clock_ppm, dc=dc,
    adc_bits=adc_bits, phase_noise=phase_noise, iq_gain_db=iq_gain_db,
    iq_phase_degrees=iq_phase_degrees, gain_db=gain_db, noise_variance=noise_variance,
    drop_every=drop_every, drop_length=drop_length, interferers=interferers,
    cfo_drift=cfo_drift, cfo_steps=cfo_steps, gain_steps=gain_steps, slips=slips,
    saturation=saturation) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.EmulatedRadio(antennas=${antennas}, cfo=${cfo}, clock_ppm=${clock_ppm},
        dc=${dc}, adc_bits=${adc_bits}, phase_noise=${phase_noise}, iq_gain_db=${iq_gain_db},
        iq_phase_degrees=${iq_phase_degrees}, gain_db=${gain_db}, noise_variance=${noise_variance},
        drop_every=${drop_every}, drop_length=${drop_length}, interferers=${interferers},
        cfo_drift=${cfo_drift}, cfo_steps=${cfo_steps}, gain_steps=${gain_steps}, slips=${slips},
        saturation=${saturation}, seed=${seed})
    callbacks:
    - set_faults(cfo=${cfo}, clock_ppm=${clock_ppm}, dc=${dc}, adc_bits=${adc_bits},
        phase_noise=${phase_noise}, iq_gain_db=${iq_gain_db}, iq_phase_degrees=${iq_phase_degrees},
        gain_db=${gain_db}, noise_variance=${noise_variance}, drop_every=${drop_every},
        drop_length=${drop_length}, interferers=${interferers}, saturation=${saturation},
        cfo_drift=${cfo_drift}, cfo_steps=${cfo_steps}, gain_steps=${gain_steps}, slips=${slips})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    The faults of a receiving radio. Like a real radio, it passes no tags, so a Receiver or a Synchronizer must follow. All but Antennas and Seed can change while running.

    Input:
    - Samples, a port per antenna.

    Output:
    - Samples on the radio's own clock.

    Parameters:
    - Carrier Offset: in cycles per sample.
    - Clock Offset: how much faster it samples than the transmitter.
    - ADC Bits: rounds, and clips at 1. None does neither.
    - Interferers: a list. Powers are variances, and frequencies are in cycles per sample. A tone: [oqam.Interferer('tone', 0.1, frequency=0.2)]. 'fm' and 'noise' also take a width. Impulses: [oqam.Interferer('noise', 1, every=10000, length=20)].
    - Saturation: the largest amplitude of the sender's amplifier. None is linear.
    - Phase Noise: the RMS step per sample, in radians.
    - Overrun Every, Overrun Length: loses samples at this interval.
    - Carrier Drift: how much the offset grows with each sample.
    - Carrier Steps, Gain Steps: lists of (place, change), in cycles per sample and in dB. A place counts samples from 0.
    - Slips: a list of (place, count). [(5000, 2), (9000, -7)] loses 2 samples, and later repeats 7.
    - Seed: None gives each block on the canvas its own, and the same one at every run.

file_format: 1
