#include "bindings.h"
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
} // namespace

void bind_blocks(py::module_& module) {
    module.attr("FRAME_TAG") = pmt::symbol_to_string(tags::frame);
    module.attr("SYMBOL_ENERGY_TAG") = pmt::symbol_to_string(tags::symbol_energy);
    module.attr("SEQUENCE_TAG") = pmt::symbol_to_string(tags::sequence);
    module.attr("ESTIMATES_TAG") = pmt::symbol_to_string(tags::estimates);
    module.attr("TRUE_TAPS_TAG") = pmt::symbol_to_string(tags::true_taps);
    block_class<synthesis_bank>(module, "SynthesisBlock").def(py::init(&synthesis_bank::make));
    block_class<analysis_bank>(module, "AnalysisBlock").def(py::init(&analysis_bank::make));
    block_class<fading_channel>(module, "FadingBlock")
        .def(py::init(&fading_channel::make))
        .def("_set_relative_noise", &fading_channel::set_relative_noise, without_gil())
        .def("_set_normalized_doppler", &fading_channel::set_normalized_doppler, without_gil());
    block_class<one_tap_block>(module, "OneTapBlock")
        .def(py::init([](size_t rx, size_t tx, kernel::one_tap::rule rule, size_t preamble_symbols,
                         const array<float>& mask, const array<float>& leak) {
            return gnuradio::make_block_sptr<one_tap_block>(rx, tx, rule, preamble_symbols,
                                                            to_vector(mask), to_vector(leak));
        }));
    block_class<transmitter_block>(module, "TransmitterBlock")
        .def(py::init(
            &gnuradio::make_block_sptr<transmitter_block, const std::shared_ptr<link::transmitter>&,
                                       const bool&, const size_t&>))
        .def("_set_clock", &transmitter_block::set_clock)
        .def("_set_coding", &transmitter_block::set_coding)
        .def("_dropped", &transmitter_block::dropped);
    block_class<receiver_block>(module, "ReceiverBlock")
        .def(py::init(
            &gnuradio::make_block_sptr<receiver_block, const std::shared_ptr<link::receiver>&,
                                       const bool&, const double&>))
        .def("_counts", &receiver_block::counts, without_gil())
        .def("_set_estimator", &receiver_block::set_estimator, without_gil());
}

} // namespace gr::oqam::bindings
