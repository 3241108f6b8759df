#include "frame_restorer.h"
#include "kernel/dsp/resampler.h"

namespace gr::oqam::link {

using kernel::drift_follower;
using kernel::drift_point;

namespace {
// The first path comes so many samples into the frame. A weaker one just before it, which the
// delay profile cannot resolve, then still lies in an estimator's window of taps.
constexpr double most_lead = 2;
constexpr double surprising_clock_rate = 8e-6;
// A frame that was lost to noise must not mislead the next for good.
constexpr double likely_clock_rate = 120e-6;
} // namespace

frame_restorer::frame_restorer(size_t subcarriers, const std::vector<float>& taps,
                               const std::vector<uint32_t>& active, size_t rx_antennas,
                               size_t tx_antennas)
    : stream(rx_antennas), d_pulse_length(taps.size()), d_active(active.size()),
      d_channel(subcarriers, rx_antennas, tx_antennas), d_first_path(subcarriers, active),
      d_follower(subcarriers, taps, active, rx_antennas, tx_antennas), d_burst(rx_antennas) {}

void frame_restorer::restore(const report& packet, const trailing_frame& frame,
                             complex* const* out) {
    check(packet, frame);
    const float power_gain = take_channel(packet);
    const double first_path = d_first_path.delay(d_channel);
    read_burst(packet.acquired, frame);
    timing_line timing = follow(packet, frame, first_path);
    // A follower that expected another clock was wrong for a while, just where the preamble is.
    if (std::abs(timing.slope - d_clock_rate) > surprising_clock_rate) {
        d_clock_rate = std::clamp(timing.slope, -likely_clock_rate, likely_clock_rate);
        timing = follow(packet, frame, first_path);
    }

    const double step = 1 + timing.slope;
    const double lead = std::min(most_lead, d_channel.subcarriers / 64.0);
    const double first = first_path - lead + timing.at_zero + step * frame.offset;
    const int64_t reach = kernel::resampler_reach + 1;
    remove_phase(timing, 1 / std::sqrt(power_gain), int64_t(first) - reach,
                 int64_t(first + step * frame.length) + reach);
    for (size_t rx = 0; rx < d_burst.size(); ++rx)
        kernel::resample(d_rows[rx], first, step, frame.length, out[rx]);
}

void frame_restorer::check(const report& packet, const trailing_frame& frame) const {
    const size_t size = d_channel.subcarriers, end = frame.offset + frame.length;
    kernel::require(packet.response.size() == d_channel.links() * size && frame.heard >= end,
                    "the packet is of another format");
    for (const kernel::symbol_run& run : frame.runs) {
        const size_t period = run.prefix ? *run.prefix + size : size / 2;
        kernel::require(run.first_sample >= 0 && run.prefix.value_or(0) <= size &&
                            run.first_sample + run.symbols * period <= end + d_pulse_length / 2,
                        "a run of symbols lies outside the burst");
        kernel::require(!run.known || run.known->values.size() == d_channel.tx_antennas * size,
                        "a known symbol must be [tx][subcarrier]");
    }
}

/// On the scale of the acquired samples. Returns its mean power gain.
float frame_restorer::take_channel(const report& packet) {
    const size_t links = d_channel.links(), antennas = d_channel.rx_antennas;
    const float gain = packet.acquired.gain;
    float energy = 1e-20f;
    for (size_t m = 0; m < d_channel.subcarriers; ++m) {
        for (size_t link = 0; link < links; ++link) {
            d_channel.response[link][m] = gain * packet.response[m * links + link];
            energy += std::norm(d_channel.response[link][m]);
        }
        for (size_t rx = 0; rx < antennas; ++rx)
            d_channel.noise[rx][m] = gain * gain * packet.noise[m * antennas + rx];
        d_channel.error[m] = gain * gain * packet.response_error;
    }
    return energy / (links * d_active);
}

void frame_restorer::read_burst(const kernel::acquisition& found, const trailing_frame& frame) {
    // Room for a pulse, the first path, the resampler, and the drift of the follower and the line.
    const size_t margin = 2 * d_pulse_length + d_channel.subcarriers + 2 * kernel::resampler_reach +
                          2 * drift_follower::most_slip(frame.heard);
    const int64_t first = std::clamp<int64_t>(stream.first() - found.start, 0, frame.heard);
    const int64_t end = std::clamp<int64_t>(stream.end() - found.start, first, frame.heard);
    for (size_t rx = 0; rx < d_burst.size(); ++rx) {
        d_burst[rx].resize(frame.heard + 2 * margin);
        complex* const row = d_rows[rx] = &d_burst[rx][margin];
        std::fill(row - margin, row + first, complex{});
        if (first < end)
            found.read(stream, rx, found.start + first, end - first, row + first);
        std::fill(row + end, row + frame.heard + margin, complex{});
    }
}

frame_restorer::timing_line frame_restorer::follow(const report& packet,
                                                   const trailing_frame& frame, double first_path) {
    d_follower.start(d_channel, packet.response_time, packet.acquired.frequency_variance,
                     d_clock_rate, first_path);
    for (const kernel::symbol_run& run : frame.runs)
        d_follower.follow(d_rows.data(), run);
    return fit_timing();
}

/// Least squares over the follower's points. The time of its start is only roughly known.
frame_restorer::timing_line frame_restorer::fit_timing() const {
    const auto& all = d_follower.points();
    const std::vector<drift_point> points(all.begin() + (all.size() > 2), all.end());
    double mean_time = 0, mean_lateness = 0, spread = 1, covariance = 0;
    for (const drift_point& point : points) {
        mean_time += point.time / points.size();
        mean_lateness += point.lateness / points.size();
    }
    for (const drift_point& point : points) {
        spread += (point.time - mean_time) * (point.time - mean_time);
        covariance += (point.time - mean_time) * point.lateness;
    }
    // A follower that has lost the frame may wander anywhere.
    const double fastest = drift_follower::largest_clock_offset;
    const double slope = std::clamp(covariance / spread, -fastest, fastest);
    const double furthest = drift_follower::most_slip(points.back().time);
    return {std::clamp(mean_lateness - slope * mean_time, -furthest, furthest), slope};
}

/// From samples `first` to `end`. The phase is linear between points, and goes on after the last.
void frame_restorer::remove_phase(const timing_line& timing, float gain, int64_t first,
                                  int64_t end) {
    const auto& points = d_follower.points();
    // A point has the phase at the band's centre. The carrier's is that at frequency 0.
    const auto carrier_phase = [&](const drift_point& point) {
        return point.phase + d_follower.centre() * (timing.at_zero + timing.slope * point.time);
    };
    for (size_t i = 0; i < points.size() && first < end; ++i) {
        const drift_point& from = points[i];
        const bool is_last = i + 1 == points.size();
        const int64_t until = is_last ? end : std::min<int64_t>(end, points[i + 1].time);
        if (until <= first)
            continue;
        const double rate = is_last ? d_follower.last_rate()
                                    : (carrier_phase(points[i + 1]) - carrier_phase(from)) /
                                          (points[i + 1].time - from.time);
        const complex turn = gain * kernel::unit(-carrier_phase(from) - rate * (first - from.time));
        for (size_t rx = 0; rx < d_burst.size(); ++rx)
            simd::rotate(d_rows[rx] + first, d_rows[rx] + first, turn, -rate, until - first);
        first = until;
    }
}

} // namespace gr::oqam::link
