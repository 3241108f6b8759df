// What burst_decoder says of a frame that has ended.

#include "burst_decoder.h"

namespace gr::oqam::link {

report burst_decoder::finish(outcome result) {
    const auto& tracker = d_tracking.tracker;
    report made;
    made.outcome = result;
    made.head = d_header;
    if (result == outcome::received)
        made.payload = d_payload;
    made.version = d_format->version;
    made.position = d_burst.acquired().start + int64_t(d_design.cut);
    // The second pass moves with the echoes, which says nothing of the length.
    const size_t length =
        d_second_evm ? d_design.samples_for(d_symbols_read) : d_burst.length_of(d_symbols_read);
    made.length = length - 2 * d_design.cut;
    made.evm = d_second_evm.value_or(d_tracking.evm());
    made.clipping = d_burst.clipped_share(d_symbols_read);
    made.carrier_offset =
        (d_burst.acquired().frequency + d_burst.radio.latest().frequency + tracker.phase().rate) /
        (2 * kernel::pi);
    made.clock_offset = tracker.clock_rate();
    made.skipped_retries = d_policy.skipped();
    describe_channel(made);
    describe_noise(made);
    const auto& cells = d_shown_cells.empty() ? d_tracking.cells : d_shown_cells;
    made.constellation.resize(cells.size() / 2);
    for (size_t i = 0; i < made.constellation.size(); ++i)
        made.constellation[i] = std::sqrt(0.5f) * complex(cells[2 * i], cells[2 * i + 1]);
    return made;
}

void burst_decoder::describe_channel(report& made) const {
    const size_t links = d_estimate.links();
    double energy = 0;
    made.response.resize(links * d_design.subcarriers);
    for (size_t link = 0; link < links; ++link)
        for (uint32_t m : d_design.active) {
            energy += std::norm(d_estimate.response[link][m]);
            made.response[m * links + link] =
                d_estimate.response[link][m] / d_burst.acquired().gain;
        }
    made.acquired = d_burst.acquired();
    made.response_time = d_estimator.centre;
    made.response_error = d_estimate.mean_error() / std::pow(made.acquired.gain, 2);
    // A QAM symbol is two cells.
    const double symbol_energy = 2 * energy / (d_burst.antennas() * d_design.active.size());
    made.snr_db = 10 * std::log10(symbol_energy / noise_floor());
}

float burst_decoder::noise_floor() const {
    const kernel::acquisition& found = d_burst.acquired();
    const auto& floors = found.noise_floor;
    return std::accumulate(floors.begin(), floors.end(), 0.0f) / d_burst.antennas();
}

/// What the training showed, or what the frame has shown since, if that is more.
void burst_decoder::describe_noise(report& made) const {
    const kernel::acquisition& found = d_burst.acquired();
    const size_t antennas = d_burst.antennas();
    made.noise.resize(d_design.subcarriers * antennas);
    for (size_t rx = 0; rx < antennas; ++rx)
        for (size_t m = 0; m < d_design.subcarriers; ++m)
            made.noise[m * antennas + rx] = found.noise[rx][m];
    d_tracking.describe_interference(antennas, made.noise.data());
    for (float& variance : made.noise)
        variance /= found.gain * found.gain;
}

} // namespace gr::oqam::link
