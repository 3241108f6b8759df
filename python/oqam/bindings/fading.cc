#include "bindings.h"

#include <gnuradio/oqam/kernel/fading_channel.h>

namespace gr::oqam::bindings {

namespace {
using kernel::fading_channel;

array<complex> process(fading_channel& channel, const array<complex>& samples, bool drain) {
    const auto& settings = channel.settings();
    kernel::require(samples.ndim() == 2 && size_t(samples.shape(0)) == settings.tx_antennas,
                    "samples must be [tx][sample]");
    const size_t count = samples.shape(1), waiting = channel.pending() + count;
    const size_t length = drain ? waiting : waiting - std::min(waiting, settings.lookahead);
    auto result = new_array<complex>({settings.rx_antennas, length});
    const auto in = row_pointers(samples.data(), settings.tx_antennas, count);
    auto out = row_pointers(result.mutable_data(), settings.rx_antennas, length);
    exclusive working(&channel);
    const size_t written = channel.process(in.data(), count, out.data());
    for (complex*& row : out)
        row += written;
    if (drain)
        channel.drain(out.data());
    return result;
}

array<complex> taps(fading_channel& channel, double after) {
    const size_t rx = channel.settings().rx_antennas, tx = channel.settings().tx_antennas;
    const auto values = channel.taps_after(after);
    auto result = new_array<complex>({rx, tx, values.size() / (rx * tx)});
    std::copy(values.begin(), values.end(), result.mutable_data());
    return result;
}
} // namespace

void bind_fading(py::module_& module) {
    using namespace kernel;
    py::enum_<path_kind>(module, "PathKind")
        .value("rayleigh", path_kind::rayleigh)
        .value("line_of_sight", path_kind::line_of_sight)
        .value("fixed", path_kind::fixed);
    py::class_<fading_path>(module, "FadingPath")
        .def(py::init<path_kind, size_t, std::vector<float>>(), py::kw_only(), "kind"_a,
             "first_tap"_a, "shape"_a)
        .def_readonly("first_tap", &fading_path::first_tap)
        .def_readonly("shape", &fading_path::shape);
    py::class_<fading_settings>(module, "FadingSettings")
        .def(py::init<size_t, size_t, std::vector<fading_path>, size_t, std::vector<float>, double,
                      double, uint64_t>(),
             py::kw_only(), "tx_antennas"_a, "rx_antennas"_a, "paths"_a, "lookahead"_a, "mixing"_a,
             "doppler"_a, "noise_variance"_a, "seed"_a)
        .def_readonly("paths", &fading_settings::paths)
        .def_readonly("lookahead", &fading_settings::lookahead);
    py::class_<fading_channel>(module, "FadingChannel")
        .def(py::init<const fading_settings&>(), "settings"_a)
        .def("restart", &fading_channel::restart, "seed"_a)
        .def("redraw", &fading_channel::redraw)
        .def("taps", &taps, "after"_a = 0.0)
        .def("process", &process, "samples"_a, "drain"_a);
}

} // namespace gr::oqam::bindings
