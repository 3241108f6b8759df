id: oqam_sample_saver
label: OQAM Sample Saver
category: '[OQAM]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: oqam-samples.cf32
-   id: inputs
    label: Files to Keep
    dtype: raw
    default: '[]'
    hide: ${ 'none' if inputs else 'part' }

inputs:
-   domain: stream
    dtype: complex

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: oqam.blocks.SampleSaver(${path}, inputs=${inputs})
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Saves bursts as raw cf32. Unlike a File Sink, it replaces File only when its input has come to the end. If the flowgraph is stopped before that, the samples go to File.partial.

    For an exit status, add a Python Snippet in the section Main - After Stop: sys.exit(self.ID.status)

    Input:
    - Bursts of one antenna, from a Transmitter or a Sync Inserter.

    Parameters:
    - Files to Keep: a list of those that the flowgraph reads. A File that leads to one of them is refused.

file_format: 1
