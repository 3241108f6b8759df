#include "bindings.h"

#include <gnuradio/oqam/kernel/filter_banks.h>

namespace gr::oqam::bindings {

namespace {
template <class Bank>
Bank make_bank(size_t subcarriers, const array<float>& taps, bool timed) {
    return Bank(subcarriers, to_vector(taps),
                timed ? kernel::planning::timed : kernel::planning::reproducible);
}

template <class Value>
array<complex> synthesize(kernel::synthesis_bank& bank, const array<Value>& grids, bool flush) {
    const size_t width = bank.subcarriers();
    require(grids.ndim() == 3 && size_t(grids.shape(2)) == width, "grids must be [row][symbol][M]");
    const size_t rows = grids.shape(0), symbols = grids.shape(1), body = symbols * width / 2;
    const size_t length = body + (flush ? bank.tail_length() : 0);
    auto samples = new_array<complex>({rows, length});
    const Value* in = grids.data();
    complex* out = samples.mutable_data();
    exclusive working(&bank);
    for (size_t row = 0; row < rows; ++row, in += symbols * width, out += length) {
        bank.push(in, symbols, out);
        if (flush)
            bank.flush(out + body);
    }
    return samples;
}

array<complex> analyze(kernel::analysis_bank& bank, const array<complex>& samples) {
    require(samples.ndim() == 2, "samples must be [row][sample]");
    const size_t rows = samples.shape(0), length = samples.shape(1);
    const size_t symbols = bank.symbols_in(length), width = bank.subcarriers();
    auto grids = new_array<complex>({rows, symbols, width});
    const complex* in = samples.data();
    complex* out = grids.mutable_data();
    exclusive working(&bank);
    for (size_t row = 0; row < rows; ++row)
        bank.analyze(in + row * length, length, 0, out + row * symbols * width);
    return grids;
}

array<complex> push(kernel::analysis_bank& bank, const array<complex>& samples) {
    const size_t count = samples.size();
    auto grid = new_array<complex>({bank.symbols_in(bank.pending() + count), bank.subcarriers()});
    complex* out = grid.mutable_data();
    exclusive working(&bank);
    bank.push(samples.data(), count, out);
    return grid;
}
} // namespace

void bind_filter_banks(py::module_& module) {
    py::class_<kernel::synthesis_bank>(module, "SynthesisBank")
        .def(py::init(&make_bank<kernel::synthesis_bank>), "subcarriers"_a, "taps"_a, "timed"_a)
        .def("synthesize_real", &synthesize<float>, "grids"_a, "flush"_a)
        .def("synthesize_complex", &synthesize<complex>, "grids"_a, "flush"_a);
    py::class_<kernel::analysis_bank>(module, "AnalysisBank")
        .def(py::init(&make_bank<kernel::analysis_bank>), "subcarriers"_a, "taps"_a, "timed"_a)
        .def("analyze", &analyze, "samples"_a)
        .def("push", &push, "samples"_a);
}

} // namespace gr::oqam::bindings
