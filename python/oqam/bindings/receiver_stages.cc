#include "bindings.h"
#include "kernel/estimators.h"
#include "kernel/one_tap.h"

namespace gr::oqam::bindings {

namespace {
using namespace kernel;

/// Returns the grid as [tx][symbol][M], and its precision as [tx][M].
py::tuple equalize(const array<complex>& grid, const array<complex>& response, float noise_variance,
                   one_tap::rule criterion) {
    require(grid.ndim() == 3 && response.ndim() == 3 && response.shape(0) == grid.shape(2) &&
                response.shape(1) == grid.shape(0),
            "grid must be [rx][symbol][M] and response [M][rx][tx]");
    const size_t rx = grid.shape(0), symbols = grid.shape(1), width = grid.shape(2);
    const size_t tx = response.shape(2);
    one_tap equalizer(width, rx, tx, criterion);
    auto result = new_array<complex>({tx, symbols, width});
    auto precision = new_array<float>({tx, width});
    {
        py::gil_scoped_release released;
        matrix<complex> links(rx * tx, width);
        for (size_t m = 0; m < width; ++m)
            for (size_t link = 0; link < rx * tx; ++link)
                links[link][m] = response.data()[m * rx * tx + link];
        equalizer.design(links, noise_variance);
        auto received = row_pointers(grid.data(), rx, symbols * width);
        for (size_t n = 0; n < symbols; ++n) {
            for (size_t t = 0; t < tx; ++t)
                equalizer.apply(received.data(), t, result.mutable_data(t, n));
            for (const complex*& row : received)
                row += width;
        }
        for (size_t t = 0; t < tx; ++t)
            std::copy_n(equalizer.precision(t), width, precision.mutable_data(t));
    }
    return py::make_tuple(result, precision);
}

std::vector<const complex*> antenna_rows(const array<complex>& samples, size_t span) {
    require(samples.ndim() == 2 && size_t(samples.shape(1)) >= span,
            "samples must be [rx][span or more]");
    return row_pointers(samples.data(), samples.shape(0), samples.shape(1));
}

/// Returns the response as [M][rx][tx], and its error variance.
py::tuple estimate(channel_estimator& estimator, const array<complex>& samples, float noise) {
    const auto rows = antenna_rows(samples, estimator.span());
    const size_t width = estimator.subcarriers, links = rows.size() * estimator.tx_antennas;
    auto response = new_array<complex>({width, rows.size(), estimator.tx_antennas});
    complex* out = response.mutable_data();
    matrix<complex> by_link(links, width);
    // The GIL stays held: the work is short, and threads may then share an estimator.
    const float error_variance = estimator.estimate(rows.data(), rows.size(), noise, by_link);
    for (size_t m = 0; m < width; ++m)
        for (size_t link = 0; link < links; ++link)
            *out++ = by_link[link][m];
    return py::make_tuple(response, error_variance);
}

array<complex> correlate(training_correlator& correlator, const array<complex>& samples,
                         const array<float>& weights) {
    const auto rows = antenna_rows(samples, correlator.span());
    require(size_t(weights.size()) == correlator.rows * correlator.span(),
            "weights must be [row][row][M]");
    auto result = new_array<complex>({rows.size(), correlator.tx_antennas * correlator.taps});
    for (size_t rx = 0; rx < rows.size(); ++rx)
        correlator.correlate(rows[rx], weights.data(), result.mutable_data(rx));
    return result;
}

template <class Derived>
using estimator_class = py::class_<Derived, channel_estimator, std::shared_ptr<Derived>>;
} // namespace

void bind_receiver_stages(py::module_& module) {
    py::enum_<one_tap::rule>(module, "OneTapRule")
        .value("zero_forcing", one_tap::rule::zero_forcing)
        .value("mmse", one_tap::rule::mmse)
        .value("biased_mmse", one_tap::rule::biased_mmse);
    module.def("equalize", &equalize);

    py::class_<channel_estimator, std::shared_ptr<channel_estimator>>(module, "ChannelEstimator")
        .def_property_readonly("span", &channel_estimator::span)
        .def("estimate", &estimate);
    estimator_class<pilot_combiner>(module, "PilotCombiner")
        .def(py::init([](size_t subcarriers, const array<float>& taps, std::vector<size_t> symbols,
                         const array<complex>& weights, float noise_gain, float leakage) {
            return std::make_shared<pilot_combiner>(subcarriers, to_vector(taps), symbols,
                                                    to_vector(weights), noise_gain, leakage);
        }));
    py::class_<training_correlator, std::shared_ptr<training_correlator>>(module,
                                                                          "TrainingCorrelator")
        .def(py::init<size_t, const std::vector<std::vector<complex>>&, size_t, int, size_t>())
        .def("correlate", &correlate);
    using levels = std::vector<tap_estimator::level>;
    py::class_<tap_estimator::level>(module, "TapLevel")
        .def(py::init([](float noise_to_signal, const array<float>& weights,
                         const array<std::complex<double>>& solver, float noise_gain) {
            return tap_estimator::level{noise_to_signal, to_vector(weights), to_vector(solver),
                                        noise_gain};
        }));
    estimator_class<tap_estimator>(module, "TapEstimator")
        .def(py::init<std::shared_ptr<training_correlator>, levels, float>())
        .def(py::init<std::shared_ptr<pilot_combiner>, int, size_t, levels, float>());
}

} // namespace gr::oqam::bindings
