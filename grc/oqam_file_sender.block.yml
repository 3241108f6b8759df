id: oqam_file_sender
label: OQAM File Sender
category: '[OQAM]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: piece_bytes
    label: Piece Bytes
    dtype: int
    default: '1500'
-   id: repair
    label: Repair
    dtype: real
    default: '0'
-   id: passes
    label: Passes
    dtype: int
    default: '1'

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ oqam.blocks._companion.file_sender(block, piece_bytes, repair, passes) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: oqam.blocks.FileSender(${path}, ${piece_bytes}, repair=${repair}, passes=${passes})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Sends a file as gr_oqam tx does: in numbered pieces, with its checksum. A File Saver or gr_oqam rx can then tell whether it is whole.

    Output:
    - Frames of bytes, for a Transmitter, a Modulator or a Mapper.

    Parameters:
    - File: empty sends random bytes for ever, to test a link.
    - Piece Bytes: of the file in each frame, at most 65502, or 65498 with repair.
    - Repair: adds this share of frames, 0 to 4, from which lost ones are restored. 0.15 bears a loss of 8%.
    - Passes: how many times the file is sent; 0 for ever. A receiver may join at any time, and adds them together.

file_format: 1
