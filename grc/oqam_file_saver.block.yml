id: oqam_file_saver
label: OQAM File Saver
category: '[OQAM]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: oqam-received.bin
-   id: inputs
    label: Files to Keep
    dtype: raw
    default: '[]'
    hide: ${ 'none' if inputs else 'part' }
-   id: raw
    label: Join Plain Frames
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if raw else 'part' }

inputs:
-   domain: stream
    dtype: byte

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: oqam.blocks.FileSaver(${path}, inputs=${inputs}, raw=${raw})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Saves the files of a File Sender or of gr_oqam tx, as gr_oqam rx does. File gets the first one, as soon as it is whole and checked. Further ones go to File.1 and so on. One that is short or damaged goes to File.partial when the flowgraph stops.

    For an exit status, add a Python Snippet in the section Main - After Stop: sys.exit(self.ID.status)

    Input:
    - Frames of bytes, from a Receiver with its stream output, a Demodulator or a Demapper.

    Parameters:
    - Files to Keep: a list of those that the flowgraph reads. A File that leads to one of them is refused.
    - Join Plain Frames: saves a Frame Source's frames end to end, with no check but of their sequence numbers. After a Receiver, all frames then count as plain.

file_format: 1
