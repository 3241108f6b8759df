"""The blocks as GRC's own engine sees them."""

import inspect
import subprocess
import sys

import public_surface
import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

STAGES = (
    "frame_source mapper stagger preamble_inserter synthesis_bank tail_shortener fading_channel "
    "channel_estimator analysis_bank equalizer destagger demapper"
)
LINK = "frame_source transmitter fading_channel emulated_radio receiver"


@pytest.fixture(scope="module")
def platform():
    from gnuradio.grc.core.Config import Config

    extra = (
        {"install_prefix": gr.prefix()}
        if "install_prefix" in inspect.signature(Config).parameters
        else {}
    )
    made = Platform(version=gr.version(), version_parts=(3, 10, 0), prefs=gr.prefs(), **extra)
    made.build_library()
    return made


def canvas(platform, names, **settings):
    """Blocks dropped from the palette, with `settings` by block."""
    graph = platform.make_flow_graph()
    graph.import_data(
        {
            "options": {
                "parameters": {"id": "dropped", "generate_options": "no_gui", "run_options": "run"},
                "states": {},
            },
            "blocks": [],
            "connections": [],
            "metadata": {"file_format": 1},
        }
    )
    dropped = []
    for name in names.split():
        block = graph.new_block(name if name.startswith("blocks_") else f"oqam_{name}")
        for key, value in {"id": f"my_{name}", **settings.get(name, {})}.items():
            block.params[key].set_value(value)
        dropped.append(block)
    graph.rewrite()
    return graph, dropped


def errors_of(graph):
    graph.rewrite()
    graph.validate()
    return "\n".join(message for _, message in graph.iter_error_messages())


@pytest.mark.parametrize(
    "names, extra",
    [(STAGES, {}), (LINK, {"receiver": {"stream_output": "True"}})],
    ids=["stages", "link"],
)
def test_blocks_dropped_with_their_defaults_work_together(platform, names, extra, tmp_path):
    sink = {"type": "byte", "file": str(tmp_path / "out")}
    graph, dropped = canvas(
        platform,
        names + " blocks_file_sink",
        frame_source={"frames": "3"},
        blocks_file_sink=sink,
        **extra,
    )
    for source, following in zip(dropped, dropped[1:], strict=False):
        graph.connect(source.sources[0], following.sinks[0])
    assert errors_of(graph) == ""
    generator = platform.Generator(graph, str(tmp_path))
    generator.write()
    subprocess.run([sys.executable, generator.file_path], check=True, timeout=60)
    assert (tmp_path / "out").stat().st_size == 4500


def test_ports_follow_the_variables(platform):
    shared = {"frame_format": "my_frame_format", "rx_antennas": "3"}
    graph, (*_, estimator, equalizer) = canvas(
        platform,
        "waveform frame_format channel_estimator equalizer",
        waveform={"subcarriers": "300"},
        frame_format={"waveform": "my_waveform", "tx_antennas": "2"},
        channel_estimator={**shared, "estimate_ports": "True"},
        equalizer=shared,
    )
    graph.rewrite()
    assert [port.vlen for port in estimator.sources] == [1] * 3 + [300] * 6
    assert [port.vlen for port in equalizer.sinks + equalizer.sources] == [300] * 5
    equalizer.params["equalizer"].set_value("'multi-tap'")
    graph.rewrite()
    assert [port.vlen for port in equalizer.sinks] == [1] * 3


@pytest.mark.parametrize(
    "name, settings, reason",
    [
        ("waveform", {"subcarriers": "255"}, "must be even"),
        ("frame_format", {"preamble": "'iam-c'", "tx_antennas": "3"}, "Hadamard"),
        ("mapper", {"modulation": "'8psk'"}, "bpsk, qpsk"),
        ("fading_channel", {"doppler": "-1"}, "doppler=-1"),
        ("emulated_radio", {"cfo": "1000"}, "cfo=1000"),
        ("channel_estimator", {"estimator": "'pop'"}, "two pilot symbols"),
        ("equalizer", {"frame_format": "oqam.FrameFormat(tx_antennas=2)"}, "receive antennas"),
        (
            "equalizer",
            {"frame_format": "oqam.FrameFormat(tx_antennas=4)", "rx_antennas": "2"},
            "receive antennas",
        ),
        ("transmitter", {"frame_format": "oqam.FrameFormat(tail=0)"}, "keeps its ramps"),
        ("receiver", {"channel_length": "999"}, "channel_length=999"),
    ],
)
def test_a_wrong_setting_turns_red_with_the_reason(platform, name, settings, reason):
    assert reason in errors_of(canvas(platform, name, **{name: settings})[0])


@pytest.mark.parametrize("block", public_surface.block_files(), ids=lambda block: block["id"])
def test_drop_downs_hold_the_tables_and_blocks_have_help(block):
    assert block["id"].startswith("oqam_") and block["category"].startswith("[OQAM]")
    assert "Parameters:" in block["documentation"]
    for parameter in block["parameters"]:
        if parameter["id"] in public_surface.TABLES:
            assert parameter["options"] == [
                repr(name) for name in public_surface.TABLES[parameter["id"]]
            ]
