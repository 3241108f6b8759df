id: oqam_frame_source
label: OQAM Frame Source
category: '[OQAM]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: frame_bytes
    label: Frame Bytes
    dtype: int
    default: '1500'
-   id: frames
    label: Frames
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ oqam.blocks._companion.whole_number(block, 'frame_bytes', frame_bytes, 1, 2**24) }
- ${ oqam.blocks._companion.whole_number(block, 'frames', frames, 0, 2**62) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: >-
        oqam.blocks.FrameSource(${path}, ${frame_bytes}, ${frames}, seed=${seed})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Cuts a file into frames. The last frame may be short, so the whole file goes out.

    Output:
    - Bytes, with packet_len and oqam_sequence tags on the first of each frame.

    Parameters:
    - File: empty sends random bytes.
    - Frame Bytes: at most 65535 for the Transmitter.
    - Frames: ends after so many. 0 sends the whole file, or random bytes for ever.
    - Seed: of the random bytes. Sources with the same seed give the same bytes.

file_format: 1
