// gnuradio.oqam._blocks.native: the C++ blocks. Users' classes derive from these, so their methods
// start with an underscore.

#include "blocks.h"
#include "blocks/fading_block.h"
#include "blocks/link/link_blocks.h"
#include "blocks/stages/one_tap_block.h"

namespace gr::oqam::bindings {

namespace {
void bind_tags(py::module_& module) {
    module.attr("FRAME_TAG") = pmt::symbol_to_string(tags::frame);
    module.attr("SYMBOL_ENERGY_TAG") = pmt::symbol_to_string(tags::symbol_energy);
    module.attr("FORMAT_TAG") = pmt::symbol_to_string(tags::format);
    module.attr("PAYLOAD_TAG") = pmt::symbol_to_string(tags::payload);
    module.attr("QAM_SYMBOLS_TAG") = pmt::symbol_to_string(tags::qam_symbols);
    module.attr("SEQUENCE_TAG") = pmt::symbol_to_string(tags::sequence);
    module.attr("USER_TAG") = pmt::symbol_to_string(tags::user);
    module.attr("ESTIMATES_TAG") = pmt::symbol_to_string(tags::estimates);
    module.attr("TRUE_TAPS_TAG") = pmt::symbol_to_string(tags::true_taps);
}

void bind_stages(py::module_& module) {
    block_class<synthesis_bank>(module, "SynthesisBlock")
        .def(py::init(&synthesis_bank::make), "subcarriers"_a, "taps"_a, "antennas"_a)
        .def("_watch_format", &watch_format<synthesis_bank>, "check"_a);
    block_class<analysis_bank>(module, "AnalysisBlock")
        .def(py::init(&analysis_bank::make), "subcarriers"_a, "taps"_a, "antennas"_a)
        .def("_watch_format", &watch_format<analysis_bank>, "check"_a);
    py::enum_<publishing>(module, "Publishing")
        .value("never", publishing::never)
        .value("always", publishing::always)
        .value("for_a_probe", publishing::for_a_probe);
    block_class<fading_block>(module, "FadingBlock")
        .def(py::init([](const kernel::fading_settings& settings, publishing publish,
                         bool independent_frames) {
                 return make_block_sptr<fading_block>(settings, publish, independent_frames);
             }),
             "settings"_a, "publish"_a, "independent_frames"_a)
        .def("_set_relative_noise", &fading_block::set_relative_noise, "variance"_a, without_gil())
        .def("_set_normalized_doppler", &fading_block::set_normalized_doppler,
             "cycles_per_sample"_a, without_gil())
        .def("_set_paths", &fading_block::set_paths, "settings"_a, without_gil());
    py::class_<one_tap_equalizer, std::shared_ptr<one_tap_equalizer>>(module, "OneTapEqualizer")
        .def(py::init([](size_t rx, size_t tx, kernel::one_tap::rule rule, size_t preamble_symbols,
                         const array<float>& mask, const array<complex>& leak) {
                 return std::make_shared<one_tap_equalizer>(rx, tx, rule, preamble_symbols,
                                                            to_vector(mask), to_vector(leak));
             }),
             py::kw_only(), "rx_antennas"_a, "tx_antennas"_a, "rule"_a, "preamble_symbols"_a,
             "mask"_a, "leak"_a)
        .def("set_rule", &one_tap_equalizer::set_rule, "rule"_a);
    block_class<one_tap_block>(module, "OneTapBlock")
        .def(py::init([](std::shared_ptr<one_tap_equalizer> equalizer) {
                 return make_block_sptr<one_tap_block>(equalizer);
             }),
             "equalizer"_a)
        .def("watch_format", &watch_format<one_tap_block>, "check"_a);
}

void bind_link_blocks(py::module_& module) {
    block_class<transmitter_block>(module, "TransmitterBlock")
        .def(py::init([](std::shared_ptr<link::transmitter> kernel, bool stream_input,
                         size_t radio_buffer, uint8_t sender) {
                 return make_block_sptr<transmitter_block>(kernel, stream_input, radio_buffer,
                                                           sender);
             }),
             "kernel"_a, "stream_input"_a, "radio_buffer"_a, "sender"_a)
        .def("_set_clock", &transmitter_block::set_clock, "clock"_a, "sample_rate"_a, "lead"_a)
        .def("_set_max_delay", &transmitter_block::set_max_delay, "seconds"_a)
        .def("_set_coding", &transmitter_block::set_coding, "modulation"_a, "rate"_a)
        .def("_dropped", &transmitter_block::dropped);
    block_class<receiver_block>(module, "ReceiverBlock")
        .def(py::init([](const link::receiver_design& design, bool stream_output,
                         double sample_rate, size_t threads) {
                 return make_block_sptr<receiver_block>(
                     std::make_shared<link::receiver>(design, threads), stream_output, sample_rate);
             }),
             "design"_a, "stream_output"_a, "sample_rate"_a, "threads"_a)
        .def(
            "_set_design",
            [](receiver_block& block, const link::receiver_design& design, size_t threads) {
                block.set_kernel(std::make_shared<link::receiver>(design, threads));
            },
            "design"_a, "threads"_a, without_gil())
        .def("_counts", &receiver_block::counts, without_gil())
        .def("_set_estimators", &receiver_block::set_estimators, "estimators"_a, without_gil());
}
} // namespace

} // namespace gr::oqam::bindings

PYBIND11_MODULE(native, module) {
    using namespace gr::oqam::bindings;
    // The blocks derive from GNU Radio's types and take the kernels', which must be known first.
    py::module_::import("pmt");
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.oqam._native");
    module.def(
        "use_count", [](const gr::basic_block_sptr& block) { return block.use_count(); },
        "block"_a);
    bind_tags(module);
    bind_stages(module);
    bind_native_stages(module);
    bind_frame_block(module);
    bind_link_blocks(module);
}
