"""The blocks as GRC's own engine sees them."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import public_surface
import pytest
from gnuradio import gr, oqam
from gnuradio.grc.core.platform import Platform

STAGES = (
    "frame_source mapper stagger preamble_inserter synthesis_bank tail_shortener fading_channel "
    "channel_estimator analysis_bank equalizer destagger demapper"
)
SYNCHRONIZED = (
    "frame_source mapper stagger preamble_inserter synthesis_bank sync_inserter fading_channel "
    "emulated_radio synchronizer channel_estimator analysis_bank equalizer destagger demapper"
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
        block = graph.new_block(
            name if name.startswith(("blocks_", "variable")) else f"oqam_{name}"
        )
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
    [
        (STAGES, {}),
        (SYNCHRONIZED, {}),
        ("frame_source modulator fading_channel demodulator", {}),
        ("frame_source cp_ofdm_modulator fading_channel cp_ofdm_demodulator", {}),
        (LINK, {"receiver": {"stream_output": "True"}}),
    ],
    ids=["stages", "synchronized", "modems", "cp-ofdm", "link"],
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


@pytest.mark.parametrize(
    "chosen, estimator",
    [
        ({"pilots": "'auxiliary'", "auxiliaries": "3"}, "'mmse-2d'"),
        ({"spreading": "'pruned-dft'"}, "'exact'"),
        ({"mimo": "'alamouti'", "tx_antennas": "2"}, "'exact'"),
    ],
)
def test_the_drop_downs_reach_the_generated_program(platform, chosen, estimator, tmp_path):
    shared, antennas = {"frame_format": "my_frame_format"}, chosen.get("tx_antennas", "1")
    graph, (_, *chain) = canvas(
        platform,
        "frame_format frame_source modulator fading_channel demodulator blocks_file_sink",
        frame_format=chosen,
        frame_source={"frames": "3"},
        modulator=shared,
        fading_channel={"tx_antennas": antennas},
        demodulator={**shared, "estimator": estimator},
        blocks_file_sink={"type": "byte", "file": str(tmp_path / "out")},
    )
    for source, following in zip(chain, chain[1:], strict=False):
        for ports in zip(source.sources, following.sinks, strict=False):
            graph.connect(*ports)
    assert errors_of(graph) == ""
    generator = platform.Generator(graph, str(tmp_path))
    generator.write()
    subprocess.run([sys.executable, generator.file_path], check=True, timeout=60)
    assert (tmp_path / "out").stat().st_size == 4500
    program = Path(generator.file_path).read_text()
    assert all(f"{name}={value}" in program for name, value in chosen.items() if "tx" not in name)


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
        ("frame_format", {"preamble": "iam-x"}, "preamble='iam-x': must be one of"),
        ("frame_source", {"frames": "-1"}, "frames=-1"),
        ("stagger", {"frame_format": "3"}, "frame_format=3"),
        ("synchronizer", {"max_cfo": "2"}, "max_cfo=2"),
        ("demodulator", {"estimator": "pop"}, "two pilot symbols"),
        ("cp_ofdm_modulator", {"prefix": "999"}, "prefix=999"),
        ("error_rate", {"window": "-1"}, "window=-1"),
        ("pilot_grid", {"around": "'pop'"}, "must be one of"),
        ("pilot_grid", {"waveform": "oqam.Waveform(8)"}, "16 or more"),
    ],
)
def test_a_wrong_setting_turns_red_with_the_reason(platform, name, settings, reason):
    first = errors_of(canvas(platform, name, **{name: settings})[0]).splitlines()[0]
    assert reason in first and "oqam.blocks" not in first and "eval" not in first


def test_a_wrong_variable_turns_red_alone(platform):
    graph, (waveform, frame_format) = canvas(
        platform,
        "waveform frame_format",
        waveform={"overlap": "99"},
        frame_format={"waveform": "my_waveform"},
    )
    assert errors_of(graph).startswith("overlap=99")
    assert not waveform.is_valid() and frame_format.is_valid()


@pytest.mark.parametrize("size, active", [(256, 208), (64, 52), (4, None), (1024, 830)])
def test_the_default_allocation_follows_the_number_of_subcarriers(platform, size, active):
    graph, _ = canvas(platform, "waveform", waveform={"subcarriers": str(size)})
    assert errors_of(graph) == ""
    assert graph.evaluate("my_waveform") == oqam.Waveform(size, 4, active=active)


@pytest.mark.parametrize(
    "name, key, typed, code",
    [
        ("frame_format", "preamble", "iam-c", "'iam-c'"),
        ("frame_format", "preamble", "pop", "'pop'"),
        ("frame_format", "preamble", "[[1] * 256]", "[[1] * 256]"),
        ("waveform", "active", "-20..-1,1..20", "'-20..-1,1..20'"),
        ("waveform", "active", "100-20", "100-20"),
        ("mapper", "modulation", "16qam", "'16qam'"),
        ("mapper", "modulation", "my_variable", "my_variable"),
        ("fading_channel", "profile", "ped-b", "'ped-b'"),
        ("demodulator", "equalizer", "multi-tap", "'multi-tap'"),
    ],
)
def test_a_name_needs_no_quotes_and_code_stays_code(platform, name, key, typed, code):
    settings = {name: {key: typed}, "variable": {"value": "'bpsk'"}}
    graph, (block, _) = canvas(platform, f"{name} variable", **settings)
    assert set(errors_of(graph).splitlines()) <= {"Port is not connected."}
    assert block.params[key].to_code() == code


def test_the_probes_ports_say_what_they_give(platform):
    settings = {"rx_antennas": "2", "response_ports": "True"}
    graph, (probe,) = canvas(platform, "channel_probe", channel_probe=settings)
    errors_of(graph)
    names = ["nmse", "estimated rx0 tx0", "true rx0 tx0", "estimated rx1 tx0", "true rx1 tx0"]
    assert [port.name for port in probe.sources] == names


@pytest.mark.parametrize("file", public_surface.block_files(), ids=lambda block: block["id"])
def test_a_variable_takes_effect_or_is_said_not_to(platform, file):
    name = file["id"].removeprefix("oqam_")
    for parameter in file["parameters"]:
        key = parameter["id"]
        if key in ("frame_format", "gui_hint") or (name, key) == ("frame_format", "waveform"):
            continue
        value = {"value": str(parameter.get("default") or "''")}
        graph, (block, _) = canvas(
            platform, f"{name} variable", variable=value, **{name: {key: "my_variable"}}
        )
        (callback,) = (each for each in block.get_callbacks() if "my_variable" in each)
        assert ".set_" in callback or f"{parameter['label']} cannot change" in callback


@pytest.mark.parametrize("block", public_surface.block_files(), ids=lambda block: block["id"])
def test_drop_downs_hold_the_tables_and_blocks_have_help(block):
    assert block["id"].startswith("oqam_") and block["category"].startswith("[OQAM]")
    assert "Parameters:" in block["documentation"]
    for parameter in block["parameters"]:
        is_its_own = "cp_ofdm" in block["id"] and parameter["id"] != "modulation"
        if parameter["id"] in public_surface.TABLES and not is_its_own:
            # The packet link has neither scattered pilots nor spreading.
            unused = {"mmse-2d", "ml"} if block["id"] == "oqam_receiver" else set()
            assert parameter["options"] == [
                repr(name) for name in public_surface.TABLES[parameter["id"]] if name not in unused
            ]


@pytest.mark.parametrize("block", public_surface.block_files(), ids=lambda block: block["id"])
def test_help_has_no_line_breaks_of_its_own(block):
    """GRC wraps it to the dialog. It would add the class's docstring, which is wrapped already."""
    from gnuradio.grc.core.utils.extract_docs import docstring_from_make

    assert not re.search(r"\S\n(?!\n|- )", block["documentation"])
    templates = block["templates"]
    assert not docstring_from_make(block["id"], templates["imports"], templates.get("make", ""))
