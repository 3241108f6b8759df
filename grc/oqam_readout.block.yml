id: oqam_readout
label: OQAM Readout
category: '[OQAM]/Measuring'
flags: [python, need_qt_gui]

parameters:
-   id: rows
    label: Rows
    dtype: raw
    default: "['']"
-   id: columns
    label: Columns
    dtype: raw
    default: "{'NMSE': '%.1f dB'}"
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: stream
    dtype: float
    multiplicity: ${ len(rows) * len(columns) }

asserts:
- ${ oqam.blocks._companion.readout(block, rows, columns) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: |-
        <% widget = 'self._%s_win' % id %>\
        oqam.blocks.Readout(${rows}, ${columns}, ${title})
        ${widget} = self.${id}.make_widget()
        ${gui_hint() % widget}
    callbacks:
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Shows numbers in the window as a table, large and rounded.

    Input:
    - A port per cell, column by column. Each shows its latest value, and has its own rate.

    Parameters:
    - Rows: a list of their labels.
    - Columns: each one's heading and format, such as {'NMSE': '%.1f dB', 'BER': '%.1e'}.
    - Title: a line above the table.

file_format: 1
