// The Synchronizer stage's kernel.

#include "bindings.h"
#include "kernel/stages/frame_restorer.h"

namespace gr::oqam::bindings {

namespace {
void hear(link::frame_restorer& restorer, const array<complex>& samples) {
    require(samples.ndim() == 2 && size_t(samples.shape(0)) == restorer.stream.antennas(),
            "samples must be [rx][sample]");
    const auto rows = row_pointers(samples.data(), samples.shape(0), samples.shape(1));
    restorer.stream.append(rows.data(), 0, samples.shape(1));
}

array<complex> restore(link::frame_restorer& restorer, const link::report& packet,
                       const link::trailing_frame& frame) {
    const size_t antennas = restorer.stream.antennas();
    auto samples = new_array<complex>({antennas, frame.length});
    const auto rows = row_pointers(samples.mutable_data(), antennas, frame.length);
    exclusive working(&restorer);
    restorer.restore(packet, frame, rows.data());
    return samples;
}
} // namespace

void bind_restorer(py::module_& module) {
    using kernel::known_symbol;
    using kernel::symbol_run;
    using link::frame_restorer;
    py::class_<known_symbol, std::shared_ptr<known_symbol>>(module, "KnownSymbol")
        .def(py::init([](const array<complex>& values, float leakage) {
                 return known_symbol{to_vector(values), leakage};
             }),
             py::kw_only(), "values"_a, "leakage"_a);
    py::class_<symbol_run>(module, "SymbolRun")
        .def(py::init([](int64_t first_sample, size_t first_symbol, size_t symbols,
                         size_t bits_per_cell, std::optional<size_t> prefix,
                         std::optional<std::shared_ptr<known_symbol>> known) {
                 return symbol_run{first_sample,  first_symbol, symbols,
                                   bits_per_cell, prefix,       known.value_or(nullptr)};
             }),
             py::kw_only(), "first_sample"_a, "first_symbol"_a, "symbols"_a, "bits_per_cell"_a = 1,
             "prefix"_a = py::none(), "known"_a = py::none());
    py::class_<link::trailing_frame>(module, "TrailingFrame")
        .def(py::init<size_t, size_t, size_t, std::vector<symbol_run>>(), py::kw_only(), "offset"_a,
             "length"_a, "heard"_a, "runs"_a)
        .def_readonly("offset", &link::trailing_frame::offset)
        .def_readonly("length", &link::trailing_frame::length)
        .def_readonly("heard", &link::trailing_frame::heard);
    py::class_<frame_restorer>(module, "FrameRestorer")
        .def(py::init([](size_t subcarriers, const array<float>& taps,
                         const array<uint32_t>& active, size_t rx_antennas, size_t tx_antennas) {
                 return std::make_unique<frame_restorer>(
                     subcarriers, to_vector(taps), to_vector(active), rx_antennas, tx_antennas);
             }),
             py::kw_only(), "subcarriers"_a, "taps"_a, "active"_a, "rx_antennas"_a, "tx_antennas"_a)
        .def("hear", &hear, "samples"_a)
        .def(
            "forget_before",
            [](frame_restorer& restorer, int64_t position) { restorer.stream.release(position); },
            "position"_a)
        .def("restore", &restore, "packet"_a, "frame"_a);
}

} // namespace gr::oqam::bindings
