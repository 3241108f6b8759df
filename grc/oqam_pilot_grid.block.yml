id: oqam_pilot_grid
label: OQAM Pilot Grid
category: '[OQAM]/Measuring'
flags: [python, need_qt_gui]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: 'oqam.Waveform()'
-   id: around
    label: Around the Pilot
    dtype: ${ oqam.blocks._companion.type_of(block, 'around') }
    default: "'nothing'"
    options: ["'nothing'", "'data'", "'iam-r'", "'iam-c'", "'e-iam-c'"]
    option_labels: ['nothing', 'data', 'iam-r', 'iam-c', 'e-iam-c']
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ oqam.blocks._companion.pilot_grid(block, waveform, around) }

templates:
    imports: <% b = id._param.parent; b.block_namespace['block'] = b %>from gnuradio import oqam
    make: |-
        <% widget = 'self._%s_win' % id %>\
        oqam.blocks.PilotGrid(${waveform}, ${around})
        ${widget} = self.${id}.make_widget()
        ${gui_hint() % widget}
    callbacks:
    - set_around(${around})
    - <%! from gnuradio.oqam._blocks.grc.canvas import fixed_warning %>${fixed_warning(context.kwargs)}

documentation: |-
    Shows the time-frequency grid around a pilot of 1, as it is sent and as the analysis bank gives it back, with no channel. Imaginary parts are red. A column is half a QAM symbol's time.

    Parameters:
    - Waveform: the ID of an OQAM Waveform with 16 subcarriers or more. All of them are used.
    - Around the Pilot: what the other cells hold. With nothing, the received cells are the paper's interference weights. data is drawn anew every 2 s. The rest are the paper's preambles. It can change while running.

file_format: 1
