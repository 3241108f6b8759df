id: oqam_fading_channel
label: OQAM Fading Channel
category: '[OQAM]/Channel'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: ${ oqam.blocks._companion.type_of(block, 'profile') }
    default: "'veh-a'"
    options: ["'awgn'", "'flat'", "'veh-a'", "'veh-b'", "'ped-a'", "'ped-b'", "'epa'", "'eva'",
        "'etu'", "'tdl-a'", "'tdl-b'", "'tdl-c'", "'tdl-d'", "'tdl-e'", "'tdl-a30'",
        "'tdl-b100'", "'tdl-c300'"]
    option_labels: ['awgn', 'flat', 'veh-a', 'veh-b', 'ped-a', 'ped-b', 'epa', 'eva', 'etu',
        'tdl-a', 'tdl-b', 'tdl-c', 'tdl-d', 'tdl-e', 'tdl-a30', 'tdl-b100', 'tdl-c300']
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '5.6e6'
-   id: snr_db
    label: Es/N0 (dB)
    dtype: real
    default: '25'
-   id: doppler
    label: Doppler (Hz)
    dtype: real
    default: '0'
-   id: tx_antennas
    label: TX Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if tx_antennas == 1 else 'none' }
-   id: rx_antennas
    label: RX Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if rx_antennas == 1 else 'none' }
-   id: publish
    label: Publish True Taps
    category: Options
    dtype: raw
    default: 'None'
    options: ['None', 'False', 'True']
    option_labels: ['For a Channel Probe', 'No', 'Yes']
    hide: part
-   id: independent_frames
    label: Independent Frames
    category: Options
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['At a Doppler of 0', 'Always']
    hide: ${ 'none' if independent_frames else 'part' }
-   id: correlation
    label: Antenna Correlation
    category: Options
    dtype: real
    default: '0'
    hide: part
-   id: fractional
    label: Fractional Delays
    category: Options
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: delay_spread_ns
    label: TDL Delay Spread (ns)
    category: Options
    dtype: raw
    default: 'None'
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
    multiplicity: ${ tx_antennas }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ rx_antennas }

asserts:
- ${ oqam.blocks._companion.channel(block, profile, sample_rate, snr_db, seed, tx_antennas=tx_antennas,
    rx_antennas=rx_antennas, doppler=doppler, correlation=correlation, fractional=fractional,
    delay_spread_ns=delay_spread_ns) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.FadingChannel(${profile}, ${sample_rate}, ${snr_db}, publish=${publish},
        tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, doppler=${doppler},
        correlation=${correlation}, fractional=${fractional}, delay_spread_ns=${delay_spread_ns},
        independent_frames=${independent_frames}, seed=${seed})
    callbacks:
    - set_snr_db(${snr_db})
    - set_doppler(${doppler})
    - set_profile(${profile}, ${sample_rate}, correlation=${correlation}, fractional=${fractional},
        delay_spread_ns=${delay_spread_ns})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Multipath fading and Gaussian noise. Output sample k lines up with input sample k, and tags stay in place.

    Input:
    - Samples, a port per transmit antenna.

    Output:
    - Samples, a port per receive antenna.

    Parameters:
    - Profile: a name, an oqam.DelayProfile, or the path of a file of delays (ns) and powers (dB).
    - Es/N0: the mean, after one of this module's modulators or its Transmitter. For other signals, the SNR at a power of 1. gr_oqam nmse counts so with --power data.
    - Doppler: the largest shift. At 0, each frame gets an independent channel.
    - Publish True Taps: tags each frame, for a Channel Probe. A Time Sink prints that tag over the signal, unless its Disp. Tags is No.
    - Independent Frames: Always gives each frame a new channel even with Doppler, as in the simulator. Blocks with one Seed then give their frames the same channels, whatever their lengths.
    - Antenna Correlation: between neighbours at each end (Kronecker model).
    - Fractional Delays: No rounds delays to whole samples.
    - TDL Delay Spread: None is 100 ns.
    - Seed: None gives each block on the canvas its own, and the same one at every run.

file_format: 1
