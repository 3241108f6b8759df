// The channel's state, and the estimators.

#include "callback.h"
#include "kernel/estimation/noise_meter.h"
#include "kernel/estimation/tap_search.h"

#include <pybind11/functional.h>

namespace gr::oqam::bindings {

namespace {
using namespace kernel;

// Python has the subcarrier as its first axis, and the kernels as their last.
template <class T>
void read_by_subcarrier(const array<T>& values, size_t rows, size_t subcarriers, matrix<T>& out) {
    require(size_t(values.size()) == rows * subcarriers, "an array has the wrong shape");
    for (size_t m = 0; m < subcarriers; ++m)
        for (size_t row = 0; row < rows; ++row)
            out[row][m] = values.data()[m * rows + row];
}

template <class T>
array<T> by_subcarrier(const matrix<T>& rows, std::initializer_list<size_t> shape) {
    auto values = new_array<T>(shape);
    const size_t subcarriers = values.shape(0), count = values.size() / subcarriers;
    T* out = values.mutable_data();
    for (size_t m = 0; m < subcarriers; ++m)
        for (size_t row = 0; row < count; ++row)
            *out++ = rows[row][m];
    return values;
}

channel_state make_state(const array<complex>& response, const array<float>& error,
                         const array<float>& noise) {
    require(response.ndim() == 3 && response.size() && error.size() == response.shape(0),
            "response must be [subcarrier][rx][tx], and error [subcarrier]");
    channel_state state(response.shape(0), response.shape(1), response.shape(2));
    read_by_subcarrier(response, state.links(), state.subcarriers, state.response);
    read_by_subcarrier(noise, state.rx_antennas, state.subcarriers, state.noise);
    std::copy_n(error.data(), state.subcarriers, state.error.begin());
    return state;
}

array<complex> response_of(const channel_state& state) {
    return by_subcarrier(state.response, {state.subcarriers, state.rx_antennas, state.tx_antennas});
}

array<float> noise_of(const channel_state& state) {
    return by_subcarrier(state.noise, {state.subcarriers, state.rx_antennas});
}

array<float> error_of(const channel_state& state) {
    return array<float>(state.subcarriers, state.error.data());
}

/// Calls function(samples, noise) for a ChannelState.
class python_estimator : public channel_estimator {
public:
    python_estimator(size_t subcarriers, size_t tx_antennas, size_t span, py::function function)
        : channel_estimator(subcarriers, tx_antennas), d_span(span),
          d_function(std::move(function)) {}

    size_t span() const override { return d_span; }
    bool is_trusted() const override { return false; }
    void estimate(const complex* const* samples, channel_state& state) override {
        py::gil_scoped_acquire gil;
        auto found = d_function.call<channel_state>(
            to_array<complex>(samples, state.rx_antennas, d_span), noise_of(state));
        require(found.subcarriers == subcarriers && found.rx_antennas == state.rx_antennas &&
                    found.tx_antennas == tx_antennas,
                "an estimate has the wrong shape");
        state.response = std::move(found.response);
        state.error = std::move(found.error);
    }

private:
    size_t d_span;
    callback d_function;
};

std::vector<const complex*> antenna_rows(const array<complex>& samples, size_t span) {
    require(samples.ndim() == 2 && size_t(samples.shape(1)) >= span,
            "samples must be [rx][span or more]");
    return row_pointers(samples.data(), samples.shape(0), samples.shape(1));
}

/// Returns the response as [subcarrier][rx][tx], and its mean error variance.
std::pair<array<complex>, float> estimate(channel_estimator& estimator,
                                          const array<complex>& samples, float noise_variance) {
    const auto rows = antenna_rows(samples, estimator.span());
    channel_state state(estimator.subcarriers, rows.size(), estimator.tx_antennas);
    state.noise.fill(noise_variance);
    // The GIL stays held: the work is short, and threads may then share an estimator.
    estimator.estimate(rows.data(), state);
    return {response_of(state), state.mean_error()};
}

template <class Derived>
using estimator_class = py::class_<Derived, channel_estimator, std::shared_ptr<Derived>>;

void bind_tap_estimator(py::module_& module) {
    using level = tap_estimator::level;
    py::class_<training_correlator, std::shared_ptr<training_correlator>>(module,
                                                                          "TrainingCorrelator")
        .def(py::init<size_t, const std::vector<std::vector<complex>>&, size_t, int, size_t>(),
             py::kw_only(), "subcarriers"_a, "training"_a, "rows"_a, "first_tap"_a, "taps"_a);
    py::class_<level>(module, "TapLevel")
        .def(py::init([](float noise_to_signal, const array<float>& weights,
                         const array<std::complex<double>>& solver, float noise_gain) {
                 return level{noise_to_signal, to_vector(weights), to_vector(solver), noise_gain};
             }),
             py::kw_only(), "noise_to_signal"_a, "weights"_a, "solver"_a, "noise_gain"_a);
    estimator_class<tap_estimator>(module, "TapEstimator")
        .def(py::init<std::shared_ptr<training_correlator>, const std::vector<float>&,
                      std::function<level(size_t)>, float>(),
             py::kw_only(), "correlator"_a, "noise_levels"_a, "design"_a, "training_power"_a)
        .def(py::init<std::shared_ptr<pilot_combiner>, int, size_t, std::vector<level>, float>(),
             py::kw_only(), "combiner"_a, "first_tap"_a, "taps"_a, "levels"_a, "training_power"_a);
}

std::pair<array<complex>, float> fit(searching_estimator& estimator, const array<complex>& samples,
                                     double channel_power, double data_power, double noise) {
    const auto rows = antenna_rows(samples, estimator.span());
    channel_state state(estimator.subcarriers, rows.size(), estimator.tx_antennas);
    estimator.fit(rows.data(), channel_power, data_power, noise, state);
    return {response_of(state), state.mean_error()};
}

tap_search make_search(const array<float>& weights, const array<uint32_t>& core,
                       const array<uint32_t>& others, const array<tap_search::wide>& core_solver,
                       const array<tap_search::wide>& displaced,
                       std::function<std::vector<tap_search::wide>(size_t)> make_column,
                       const array<double>& other_energies, const array<double>& credits,
                       const array<double>& core_energies, const array<double>& other_noise_gains,
                       double core_noise_gain, size_t most_chosen, std::vector<double> thresholds) {
    return {to_vector(weights),
            to_vector(core),
            to_vector(others),
            to_vector(core_solver),
            to_vector(displaced),
            std::move(make_column),
            to_vector(other_energies),
            to_vector(credits),
            to_vector(core_energies),
            to_vector(other_noise_gains),
            core_noise_gain,
            most_chosen,
            thresholds};
}

void bind_searching_estimator(py::module_& module) {
    py::class_<tap_search, std::shared_ptr<tap_search>>(module, "TapSearch")
        .def(py::init(&make_search), py::kw_only(), "weights"_a, "core"_a, "others"_a,
             "core_solver"_a, "displaced"_a, "make_column"_a, "other_energies"_a, "credits"_a,
             "core_energies"_a, "other_noise_gains"_a, "core_noise_gain"_a, "most_chosen"_a,
             "thresholds"_a);
    estimator_class<searching_estimator>(module, "SearchingEstimator")
        .def(py::init<std::shared_ptr<training_correlator>, std::vector<double>, double,
                      searching_estimator::designer>(),
             py::kw_only(), "correlator"_a, "noise_levels"_a, "training_power"_a, "design"_a)
        .def(
            "measure",
            [](const searching_estimator& estimator, const array<complex>& samples, double noise) {
                const auto rows = antenna_rows(samples, estimator.span());
                return estimator.measure(rows.data(), rows.size(), noise);
            },
            "samples"_a, "noise_variance"_a)
        .def("fit", &fit, "samples"_a, "channel_power"_a, "data_power"_a, "noise_variance"_a);
}

/// Calls respond(noise_variance) for a response [subcarrier][rx][tx].
float measure_noise(noise_meter::in_ramp& meter, const array<complex>& samples,
                    const py::function& respond) {
    const auto rows = antenna_rows(samples, meter.span());
    std::optional<channel_state> state;
    return meter.measure(rows.data(), rows.size(), [&](float noise) -> const channel_state& {
        const auto response = respond(noise).cast<array<complex>>();
        require(response.ndim() == 3, "response must be [subcarrier][rx][tx]");
        state.emplace(response.shape(0), response.shape(1), response.shape(2));
        read_by_subcarrier(response, state->links(), state->subcarriers, state->response);
        return *state;
    });
}
} // namespace

void bind_estimation(py::module_& module) {
    py::class_<channel_state>(module, "ChannelState")
        .def(py::init(&make_state), py::kw_only(), "response"_a, "error"_a, "noise"_a)
        .def("add_error_to_noise", &channel_state::add_error_to_noise)
        .def_property_readonly("response", &response_of)
        .def_property_readonly("error", &error_of)
        .def_property_readonly("noise", &noise_of);
    py::class_<channel_estimator, std::shared_ptr<channel_estimator>>(module, "ChannelEstimator")
        .def_property_readonly("span", &channel_estimator::span)
        .def("prepare", &channel_estimator::prepare)
        .def("estimate", &estimate, "samples"_a, "noise_variance"_a);
    estimator_class<python_estimator>(module, "PythonEstimator")
        .def(py::init<size_t, size_t, size_t, py::function>(), py::kw_only(), "subcarriers"_a,
             "tx_antennas"_a, "span"_a, "function"_a);
    estimator_class<pilot_combiner>(module, "PilotCombiner")
        .def(py::init([](size_t subcarriers, const array<float>& taps, std::vector<size_t> symbols,
                         const array<complex>& weights, float noise_gain, float leakage) {
                 return std::make_shared<pilot_combiner>(subcarriers, to_vector(taps), symbols,
                                                         to_vector(weights), noise_gain, leakage);
             }),
             py::kw_only(), "subcarriers"_a, "taps"_a, "symbols"_a, "weights"_a, "noise_gain"_a,
             "leakage"_a);
    bind_tap_estimator(module);
    bind_searching_estimator(module);
    py::class_<noise_meter::in_ramp, std::shared_ptr<noise_meter::in_ramp>>(module, "NoiseMeter")
        .def(py::init<size_t, const std::vector<std::vector<complex>>&, size_t, size_t>(),
             py::kw_only(), "subcarriers"_a, "training"_a, "first"_a, "end"_a)
        .def("measure", &measure_noise, "samples"_a, "respond"_a);
}

} // namespace gr::oqam::bindings
