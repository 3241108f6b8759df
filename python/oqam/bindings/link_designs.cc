// The structs in which Python hands its designs to the link.

#include "callback.h"
#include "kernel/link/rx/receiver.h"

namespace gr::oqam::bindings {

namespace {
using namespace link;

/// Calls function(samples, state) for the values and their precision, both [tx][symbol][M].
equalizer_design calling(py::function function, bool needs_frame_start) {
    const auto run = [held = callback(std::move(function))](const matrix<complex>& samples,
                                                            size_t length,
                                                            const channel_state& state) {
        py::gil_scoped_acquire gil;
        const auto [values, precision] = held.call<std::pair<array<complex>, array<float>>>(
            to_array<complex>(samples, state.rx_antennas, length), channel_state(state));
        const size_t streams = state.tx_antennas, cells = values.size() / streams;
        return soft_grid{to_matrix(values, streams, cells), to_matrix(precision, streams, cells)};
    };
    return {kernel::one_tap::rule::zero_forcing, {run, needs_frame_start}};
}

void bind_frame(py::module_& module) {
    py::class_<frame_design>(module, "FrameDesign")
        .def(py::init([](size_t subcarriers, size_t tx_antennas, const array<float>& taps,
                         const array<uint32_t>& active, const array<complex>& training,
                         const array<float>& scrambler, const array<float>& pilot_signs, size_t cut,
                         size_t taper) {
                 return frame_design{subcarriers,
                                     tx_antennas,
                                     to_vector(taps),
                                     to_vector(active),
                                     to_vector(training),
                                     to_vector(scrambler),
                                     to_vector(pilot_signs),
                                     cut,
                                     taper};
             }),
             py::kw_only(), "subcarriers"_a, "tx_antennas"_a, "taps"_a, "active"_a, "training"_a,
             "scrambler"_a, "pilot_signs"_a, "cut"_a, "taper"_a);
    py::class_<frame_coder, std::shared_ptr<frame_coder>>(module, "FrameCoder")
        .def(
            "payload_cells",
            [](const frame_coder& coder, modulation kind, code_rate rate, uint16_t length) {
                size_t symbols = 0;
                for (const field& segment : coder.segments({kind, rate, length}))
                    symbols += segment.symbols;
                return symbols * coder.cells.data_cells;
            },
            "modulation"_a, "code_rate"_a, "length"_a);
    module.def("make_format_1", &make_format_1, "design"_a);
    module.def("make_format_2", &make_format_2, "design"_a);
}

void bind_sync(py::module_& module) {
    using kernel::sync_design;
    const auto make = [](size_t subcarriers, size_t tx_antennas, const array<float>& taps,
                         const array<uint32_t>& active, size_t sync_symbols,
                         size_t training_symbols, size_t faint_tail, float peak_ratio,
                         const array<complex>& tones, size_t reach, const array<complex>& training,
                         size_t lead, size_t fit_symbols, const array<complex>& inverse_gram,
                         const array<uint32_t>& anchors, const array<complex>& probes) {
        return sync_design{subcarriers,         tx_antennas,
                           to_vector(taps),     to_vector(active),
                           sync_symbols,        training_symbols,
                           faint_tail,          peak_ratio,
                           to_vector(tones),    reach,
                           to_vector(training), lead,
                           fit_symbols,         to_vector(inverse_gram),
                           to_vector(anchors),  to_vector(probes)};
    };
    py::class_<sync_design, std::shared_ptr<sync_design>>(module, "SyncDesign")
        .def(py::init(make), py::kw_only(), "subcarriers"_a, "tx_antennas"_a, "taps"_a, "active"_a,
             "sync_symbols"_a, "training_symbols"_a, "faint_tail"_a, "peak_ratio"_a, "tones"_a,
             "reach"_a, "training"_a, "lead"_a, "fit_symbols"_a, "inverse_gram"_a, "anchors"_a,
             "probes"_a);
}

void bind_decoder(py::module_& module) {
    py::class_<timed_estimator>(module, "TimedEstimator")
        .def(py::init<std::shared_ptr<kernel::channel_estimator>, double>(), py::kw_only(),
             "estimator"_a, "centre"_a);
    py::class_<equalizer_design>(module, "EqualizerDesign")
        .def(py::init([](kernel::one_tap::rule rule) {
                 return equalizer_design{rule, {}};
             }),
             py::kw_only(), "rule"_a)
        .def(py::init(&calling), py::kw_only(), "of_samples"_a, "needs_frame_start"_a);
    py::class_<decoder_design>(module, "DecoderDesign")
        .def(py::init([](std::shared_ptr<frame_coder> coder,
                         std::shared_ptr<kernel::sync_design> sync,
                         const array<complex>& training_leak, timed_estimator estimator,
                         equalizer_design equalizer, bool second_pass) {
                 return decoder_design{coder,     sync,      to_vector(training_leak),
                                       estimator, equalizer, second_pass};
             }),
             py::kw_only(), "coder"_a, "sync"_a, "training_leak"_a, "estimator"_a, "equalizer"_a,
             "second_pass"_a);
}
} // namespace

void bind_link_designs(py::module_& module) {
    bind_frame(module);
    bind_sync(module);
    bind_decoder(module);
}

} // namespace gr::oqam::bindings
