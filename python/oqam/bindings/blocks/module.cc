// gnuradio.oqam._blocks.native: the C++ blocks. Users' classes derive from these, so their methods
// start with an underscore.

#include "../bindings.h"
#include "blocks/link_blocks.h"
#include "blocks/one_tap_block.h"
#include "blocks/tags.h"

#include <gnuradio/oqam/blocks.h>

#include <pybind11/functional.h>

namespace gr::oqam::bindings {

namespace {
template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;
using without_gil = py::call_guard<py::gil_scoped_release>;
using gnuradio::make_block_sptr;

void bind_tags(py::module_& module) {
    module.attr("FRAME_TAG") = pmt::symbol_to_string(tags::frame);
    module.attr("SYMBOL_ENERGY_TAG") = pmt::symbol_to_string(tags::symbol_energy);
    module.attr("SEQUENCE_TAG") = pmt::symbol_to_string(tags::sequence);
    module.attr("USER_TAG") = pmt::symbol_to_string(tags::user);
    module.attr("ESTIMATES_TAG") = pmt::symbol_to_string(tags::estimates);
    module.attr("TRUE_TAPS_TAG") = pmt::symbol_to_string(tags::true_taps);
}

void bind_stages(py::module_& module) {
    block_class<synthesis_bank>(module, "SynthesisBlock")
        .def(py::init(&synthesis_bank::make), "subcarriers"_a, "taps"_a, "antennas"_a);
    block_class<analysis_bank>(module, "AnalysisBlock")
        .def(py::init(&analysis_bank::make), "subcarriers"_a, "taps"_a, "antennas"_a);
    block_class<fading_channel>(module, "FadingBlock")
        .def(py::init(&fading_channel::make), "settings"_a, "publish"_a)
        .def("_set_relative_noise", &fading_channel::set_relative_noise, "variance"_a,
             without_gil())
        .def("_set_normalized_doppler", &fading_channel::set_normalized_doppler,
             "cycles_per_sample"_a, without_gil());
    block_class<one_tap_block>(module, "OneTapBlock")
        .def(py::init([](size_t rx, size_t tx, kernel::one_tap::rule rule, size_t preamble_symbols,
                         const array<float>& mask, const array<complex>& leak) {
                 return make_block_sptr<one_tap_block>(rx, tx, rule, preamble_symbols,
                                                       to_vector(mask), to_vector(leak));
             }),
             py::kw_only(), "rx_antennas"_a, "tx_antennas"_a, "rule"_a, "preamble_symbols"_a,
             "mask"_a, "leak"_a);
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
        .def("_set_coding", &transmitter_block::set_coding, "modulation"_a, "rate"_a)
        .def("_dropped", &transmitter_block::dropped);
    block_class<receiver_block>(module, "ReceiverBlock")
        .def(py::init([](const link::receiver_design& design, bool stream_output,
                         double sample_rate) {
                 return make_block_sptr<receiver_block>(std::make_shared<link::receiver>(design),
                                                        stream_output, sample_rate);
             }),
             "design"_a, "stream_output"_a, "sample_rate"_a)
        .def("_counts", &receiver_block::counts, without_gil())
        .def("_set_estimators", &receiver_block::set_estimators, "estimators"_a, without_gil());
}
} // namespace

} // namespace gr::oqam::bindings

PYBIND11_MODULE(native, module) {
    using namespace gr::oqam::bindings;
    // The blocks derive from GNU Radio's types and take the kernels', which must be known first.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.oqam._native");
    bind_tags(module);
    bind_stages(module);
    bind_link_blocks(module);
}
