#include "bindings.h"
#include "kernel/link/receiver.h"
#include "kernel/link/transmitter.h"

namespace gr::oqam::bindings {

namespace {
using namespace link;
using kernel::require;

/// A Python callable that any thread may call and let go of.
class callback {
public:
    explicit callback(py::object function)
        : d_function(new py::object(std::move(function)), [](py::object* held) {
              py::gil_scoped_acquire gil;
              delete held;
          }) {}
    const py::object& operator*() const { return *d_function; }

private:
    std::shared_ptr<py::object> d_function;
};

template <class Rows>
array<complex> to_array(const Rows& rows, size_t count, size_t length) {
    auto copy = new_array<complex>({count, length});
    for (size_t row = 0; row < count; ++row)
        std::copy_n(rows[row], length, copy.mutable_data(row));
    return copy;
}

template <class T>
void from_array(const py::handle& given, matrix<T>& rows, size_t count, size_t length) {
    const auto values = given.cast<array<T>>();
    require(size_t(values.size()) == count * length, "a callback returned the wrong shape");
    for (size_t row = 0; row < count; ++row)
        std::copy_n(values.data() + row * length, length, rows[row]);
}

/// Calls function(samples, noise_variance) for ([rx * tx][M], error_variance).
class python_estimator : public kernel::channel_estimator {
public:
    python_estimator(size_t subcarriers, size_t tx_antennas, size_t span, py::object function)
        : channel_estimator(subcarriers, tx_antennas), d_span(span),
          d_function(std::move(function)) {}

    size_t span() const override { return d_span; }
    float estimate(const complex* const* samples, size_t rx_antennas, float noise_variance,
                   matrix<complex>& response) override {
        py::gil_scoped_acquire gil;
        const py::tuple result =
            (*d_function)(to_array(samples, rx_antennas, d_span), noise_variance);
        from_array(result[0], response, rx_antennas * tx_antennas, subcarriers);
        return result[1].cast<float>();
    }

private:
    size_t d_span;
    callback d_function;
};

/// Calls function(samples, response, error_variance, noise_variance) for (grid, precision).
frame_equalizer python_equalizer(py::object function, const frame_design& frame, size_t rx) {
    if (function.is_none())
        return {};
    const size_t tx = frame.tx_antennas, size = frame.subcarriers, taps = frame.taps.size();
    return [=, held = callback(std::move(function))](const frame_samples& in, matrix<complex>& grid,
                                                     matrix<float>& precision) {
        py::gil_scoped_acquire gil;
        const py::tuple result =
            (*held)(to_array(in.samples, rx, in.length), to_array(in.response, rx * tx, size),
                    in.error_variance, in.noise_variance);
        from_array(result[0], grid, tx, ((in.length - taps) / (size / 2) + 1) * size);
        from_array(result[1], precision, tx, size);
    };
}

array<complex> modulate(transmitter& sender, const py::bytes& payload, unsigned kind, unsigned rate,
                        uint16_t sequence) {
    const std::string_view bytes = payload;
    require(bytes.size() <= max_payload && kind < modulation_count && rate < code_rate_count,
            "payload, modulation or code rate out of range");
    const header head{modulation(kind), code_rate(rate), uint16_t(bytes.size()), sequence};
    const size_t antennas = sender.layout().tx_antennas, length = sender.burst_length(head);
    auto burst = new_array<complex>({antennas, length});
    const auto rows = row_pointers(burst.mutable_data(), antennas, length);
    exclusive working(&sender);
    sender.modulate(head, reinterpret_cast<const uint8_t*>(bytes.data()), rows.data());
    return burst;
}

/// Appends a tuple per frame to `results`, even if a callback then raises.
template <class Work>
void collect(receiver& listener, py::list results, Work work) {
    std::vector<report> reports;
    std::exception_ptr failure;
    try {
        exclusive working(&listener);
        work(reports);
    } catch (...) {
        failure = std::current_exception();
    }
    for (const report& made : reports) {
        auto response = new_array<complex>(
            {listener.subcarriers(), listener.rx_antennas(), listener.tx_antennas()});
        std::copy(made.response.begin(), made.response.end(), response.mutable_data());
        py::object head = py::none();
        if (made.head)
            head = py::make_tuple(made.head->sequence, int(made.head->modulation),
                                  int(made.head->rate));
        results.append(py::make_tuple(
            int(made.outcome), head,
            py::bytes(reinterpret_cast<const char*>(made.payload.data()), made.payload.size()),
            made.position, made.length, made.snr_db, made.evm, made.carrier_offset,
            made.clock_offset, made.clipping, response,
            array<complex>(made.constellation.size(), made.constellation.data())));
    }
    if (failure)
        std::rethrow_exception(failure);
}

void process(receiver& listener, const array<complex>& samples, py::list results) {
    require(samples.ndim() == 2 && size_t(samples.shape(0)) == listener.rx_antennas(),
            "samples must be [rx][sample]");
    const size_t count = samples.shape(1);
    const auto rows = row_pointers(samples.data(), listener.rx_antennas(), count);
    collect(listener, results,
            [&](auto& reports) { listener.process(rows.data(), count, reports); });
}

void bind_designs(py::module_& module) {
    py::class_<frame_design>(module, "FrameDesign")
        .def(py::init([](size_t subcarriers, size_t tx_antennas, const array<float>& taps,
                         const array<uint32_t>& active, const array<complex>& training,
                         const array<float>& scrambler, const array<float>& pilots) {
            return frame_design{subcarriers,       tx_antennas,         to_vector(taps),
                                to_vector(active), to_vector(training), to_vector(scrambler),
                                to_vector(pilots)};
        }));
    py::class_<sync_design>(module, "SyncDesign")
        .def(py::init([](size_t period, size_t symbols, size_t centre, const array<complex>& tones,
                         const array<complex>& opening, const array<float>& envelope,
                         size_t probe_start, const array<float>& probe_basis) {
            return sync_design{period,
                               symbols,
                               centre,
                               to_vector(tones),
                               to_vector(opening),
                               to_vector(envelope),
                               probe_start,
                               to_vector(probe_basis)};
        }));
    py::class_<python_estimator, kernel::channel_estimator, std::shared_ptr<python_estimator>>(
        module, "PythonEstimator")
        .def(py::init<size_t, size_t, size_t, py::object>());
}
} // namespace

void bind_link(py::module_& module) {
    module.attr("FORMAT_VERSION") = format_version;
    module.attr("MAX_PAYLOAD") = max_payload;
    bind_designs(module);
    py::class_<transmitter, std::shared_ptr<transmitter>>(module, "Transmitter")
        .def(py::init<const frame_design&, float, float>())
        .def("modulate", &modulate);
    py::class_<counters>(module, "Counters").def("values", [](const counters& counts) {
        return py::make_tuple(counts.detections, counts.header_failures, counts.crc_failures,
                              counts.packets);
    });
    py::class_<receiver, std::shared_ptr<receiver>>(module, "Receiver")
        .def(py::init([](const frame_design& frame, const sync_design& sync, size_t rx_antennas,
                         const array<complex>& training_leak, double training_centre,
                         size_t faint_tail, std::shared_ptr<kernel::channel_estimator> estimator,
                         kernel::one_tap::rule rule, py::object equalizer) {
            return std::make_shared<receiver>(receiver_design{
                frame, sync, rx_antennas, to_vector(training_leak), training_centre, faint_tail,
                estimator, rule, python_equalizer(equalizer, frame, rx_antennas)});
        }))
        .def("process", &process)
        .def("flush",
             [](receiver& listener, py::list results) {
                 collect(listener, results, [&](auto& reports) { listener.flush(reports); });
             })
        .def("counts", &receiver::counts, py::return_value_policy::copy);
}

} // namespace gr::oqam::bindings
