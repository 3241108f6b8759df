// The packet transmitter and receiver.

#include "bindings.h"
#include "kernel/link/rx/receiver.h"
#include "kernel/link/tx/transmitter.h"

namespace gr::oqam::bindings {

namespace {
using namespace link;

array<complex> modulate(transmitter& sender, const py::bytes& payload, modulation kind,
                        code_rate rate, uint16_t sequence, uint8_t number) {
    const std::string_view bytes = payload;
    require(bytes.size() <= max_payload, "the payload is too long");
    const header head{kind, rate, uint16_t(bytes.size()), sequence, number};
    const size_t antennas = sender.tx_antennas(), length = sender.burst_length(head);
    auto samples = new_array<complex>({antennas, length});
    const auto rows = row_pointers(samples.mutable_data(), antennas, length);
    exclusive working(&sender);
    sender.modulate(head, reinterpret_cast<const uint8_t*>(bytes.data()), rows.data());
    return samples;
}

/// Keeps reports until they are taken, so that none is lost if a user's method raises.
struct reporting_receiver : receiver {
    using receiver::receiver;
    std::vector<report> reports;
};

void listen_to(reporting_receiver& self, const array<complex>& samples) {
    require(samples.ndim() == 2 && size_t(samples.shape(0)) == self.rx_antennas(),
            "samples must be [rx][sample]");
    const size_t count = samples.shape(1);
    const auto rows = row_pointers(samples.data(), self.rx_antennas(), count);
    exclusive working(&self);
    self.process(rows.data(), count, self.reports);
}

void flush(reporting_receiver& self) {
    exclusive working(&self);
    self.flush(self.reports);
}

std::vector<report> take_reports(reporting_receiver& self) {
    exclusive working(&self);
    return std::exchange(self.reports, {});
}

/// A view, which keeps its report alive.
template <class T>
auto as_array(std::vector<T> report::*member) {
    return [=](const report& made) {
        return array<T>((made.*member).size(), (made.*member).data(), py::cast(&made));
    };
}

void bind_report(py::module_& module) {
    py::enum_<outcome>(module, "Outcome")
        .value("received", outcome::received)
        .value("header_failure", outcome::header_failure)
        .value("crc_failure", outcome::crc_failure);
    py::class_<header>(module, "Header")
        .def_readonly("modulation", &header::modulation)
        .def_readonly("rate", &header::rate)
        .def_readonly("length", &header::length)
        .def_readonly("sequence", &header::sequence)
        .def_readonly("sender", &header::sender);
    py::class_<report>(module, "Report")
        .def_readonly("outcome", &report::outcome)
        .def_readonly("header", &report::head)
        .def_property_readonly("payload",
                               [](const report& made) {
                                   return py::bytes(
                                       reinterpret_cast<const char*>(made.payload.data()),
                                       made.payload.size());
                               })
        .def_readonly("position", &report::position)
        .def_readonly("length", &report::length)
        .def_readonly("snr_db", &report::snr_db)
        .def_readonly("evm", &report::evm)
        .def_readonly("clipping", &report::clipping)
        .def_readonly("carrier_offset", &report::carrier_offset)
        .def_readonly("clock_offset", &report::clock_offset)
        .def_readonly("user", &report::user)
        .def_readonly("version", &report::version)
        .def_property_readonly("noise", as_array(&report::noise))
        .def_property_readonly("response", as_array(&report::response))
        .def_property_readonly("constellation", as_array(&report::constellation));
    py::class_<counters>(module, "Counters")
        .def_readonly("detections", &counters::detections)
        .def_readonly("header_failures", &counters::header_failures)
        .def_readonly("crc_failures", &counters::crc_failures)
        .def_readonly("packets", &counters::packets);
}
} // namespace

void bind_link(py::module_& module) {
    module.attr("MAX_PAYLOAD") = max_payload;
    bind_report(module);
    py::class_<kernel::crest_design>(module, "CrestDesign")
        .def(py::init<float, std::vector<std::vector<float>>>(), py::kw_only(), "crest"_a,
             "interpolator"_a);
    py::class_<transmitter, std::shared_ptr<transmitter>>(module, "Transmitter")
        .def(py::init<std::shared_ptr<frame_coder>, float, float,
                      std::optional<kernel::crest_design>>(),
             py::kw_only(), "coder"_a, "gain"_a, "peak_limit"_a, "crest"_a = py::none())
        .def(
            "burst_length",
            [](const transmitter& sender, uint16_t bytes, modulation kind, code_rate rate) {
                return sender.burst_length({kind, rate, bytes, 0, 0});
            },
            "payload_bytes"_a, "modulation"_a, "rate"_a)
        .def("modulate", &modulate, "payload"_a, "modulation"_a, "rate"_a, "sequence"_a,
             "sender"_a);
    py::class_<receiver_design>(module, "ReceiverDesign")
        .def(py::init<size_t, double, std::vector<std::vector<decoder_design>>>(), py::kw_only(),
             "rx_antennas"_a, "max_cfo"_a, "users"_a);
    py::class_<reporting_receiver>(module, "Receiver")
        .def(py::init<const receiver_design&>(), "design"_a)
        .def("process", &listen_to, "samples"_a)
        .def("flush", &flush)
        .def(
            "allow_retries",
            [](reporting_receiver& self, bool allowed) {
                self.allow(allowed ? effort::full : effort::no_second_pass);
            },
            "allowed"_a)
        .def("horizon", [](const reporting_receiver& self) { return self.horizon(); })
        .def("take_reports", &take_reports)
        .def("counts", [](const reporting_receiver& self) { return self.counts(); });
}

} // namespace gr::oqam::bindings
