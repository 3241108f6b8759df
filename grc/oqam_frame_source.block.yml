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
- ${ 0 < frame_bytes <= 2**24 }
- ${ frames >= 0 }

templates:
    imports: from gnuradio import oqam
    make: >-
        oqam.blocks.FrameSource(${path}, ${frame_bytes}, ${frames}, seed=${seed})

documentation: |-
    Cuts a file into frames. The last frame may be short, so the whole file goes out.

    Output:
    - Bytes, with a packet_len tag on the first of each frame.

    Parameters:
    - File: empty sends random bytes.
    - Frame Bytes: at most 65535 for the Transmitter.
    - Frames: ends after so many. 0 sends the whole file, or random bytes for ever.
    - Seed: of the random bytes. Sources with the same seed give the same bytes.

file_format: 1
