#include "drift_follower.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// The tracker takes a step for each block of about this length.
constexpr size_t usual_block_samples = 512;
// What one tap per subcarrier leaves of the signal as noise, however clean the channel is.
constexpr float least_relative_noise = 1e-3f;
} // namespace

drift_follower::drift_follower(size_t subcarriers, const std::vector<float>& taps,
                               const std::vector<uint32_t>& active, size_t rx_antennas,
                               size_t tx_antennas)
    : d_size(subcarriers), d_rx_antennas(rx_antennas), d_tx_antennas(tx_antennas),
      d_stride(16 * divided_up(d_size, 16)),
      d_block_symbols(divided_up(usual_block_samples, d_size / 2)), d_active(active),
      d_frequencies(d_size), d_bank(d_size, taps), d_forward(d_size, fft::forward, planning::timed),
      d_tracker({d_size, active, /*may_narrow=*/false}, rx_antennas, tx_antennas),
      d_zero_forcing(d_size, rx_antennas, tx_antennas, one_tap::rule::zero_forcing),
      d_feedback(d_size, rx_antennas, tx_antennas, d_stride),
      d_samples(std::max(2 * d_size, d_bank.samples_for(d_block_symbols))),
      d_equalized(tx_antennas * d_stride), d_change(d_size),
      d_grid(rx_antennas, std::max<size_t>(2, d_block_symbols) * d_size) {
    const auto frequency = [&](size_t m) {
        return 2 * pi * (double(m) / d_size - (m >= d_size / 2));
    };
    for (uint32_t m : active)
        d_centre += frequency(m) / active.size();
    for (uint32_t m : active)
        d_frequencies[m] = frequency(m) - d_centre;
}

void drift_follower::start(const channel_state& channel, double time, double frequency_variance,
                           double clock_rate, double first_path) {
    d_tracker.start(channel, frequency_variance, clock_rate);
    d_previous = d_tracker.response();
    float energy = 0;
    for (size_t link = 0; link < channel.links(); ++link)
        energy += simd::dot(d_previous[link], d_previous[link], d_size).real();
    d_power_gain = energy / (channel.links() * d_active.size());
    const float least = least_relative_noise * d_tx_antennas * d_power_gain + 1e-20f;
    d_noise = channel.noise;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx)
        for (size_t m = 0; m < d_size; ++m)
            d_noise[rx][m] += least;
    d_noise_floor = *std::min_element(d_noise[0], d_noise[0] + d_size);
    d_time = time;
    d_first_path = first_path;
    d_taps_phase = d_lateness = 0;
    d_slip = 0;
    d_points = {{time, 0, 0}};
}

void drift_follower::follow(const complex* const* samples, const symbol_run& run) {
    const pam levels(run.bits_per_cell);
    const size_t step = run.prefix ? 1 : d_block_symbols;
    for (size_t done = 0; done < run.symbols && d_tracker.is_finite(); done += step) {
        const size_t count = std::min(step, run.symbols - done);
        const size_t rows =
            run.prefix ? read_ofdm(samples, run, done) : read_oqam(samples, run, done, count);
        if (run.known)
            learn(*run.known);
        else
            learn(rows, levels);
        add_point();
        if (std::abs(d_slip) < most_slip(d_time))
            d_slip += d_tracker.take_slip();
        d_previous = d_tracker.response();
    }
}

/// Both return how many rows of the grid they filled.
size_t drift_follower::read_oqam(const complex* const* samples, const symbol_run& run, size_t first,
                                 size_t count) {
    const int64_t start = run.first_sample + int64_t(first * d_size / 2);
    const size_t length = d_bank.samples_for(count);
    move_to(start + length / 2.0);
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        derotate(samples[rx], start, length);
        d_bank.analyze(d_samples.data(), length, run.first_symbol + first, d_grid[rx]);
    }
    return count;
}

/// A QAM symbol x is two cells, Re(x) and Re(-jx), each with the other as its interference.
size_t drift_follower::read_ofdm(const complex* const* samples, const symbol_run& run,
                                 size_t symbol) {
    const size_t prefix = *run.prefix;
    const int64_t start = run.first_sample + int64_t(symbol * (prefix + d_size) + prefix);
    // The window must end before the first path brings the next symbol.
    const size_t early = std::clamp(std::ceil(1 - d_first_path), 0.0, double(prefix));
    move_to(start + d_size / 2.0);
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        derotate(samples[rx], start - int64_t(early), d_size);
        std::rotate(d_samples.begin(), d_samples.begin() + early, d_samples.begin() + d_size);
        d_forward(d_samples.data(), d_grid[rx]);
        const float scale = 1 / std::sqrt(float(d_size));
        for (size_t m = 0; m < d_size; ++m) {
            d_grid[rx][m] *= scale;
            d_grid[rx][d_size + m] = complex(0, -1) * d_grid[rx][m];
        }
    }
    return 2;
}

void drift_follower::move_to(double time) {
    d_tracker.predict(time - std::exchange(d_time, time));
}

void drift_follower::derotate(const complex* samples, int64_t first, size_t count) {
    const drift_filter& phase = d_tracker.phase();
    const complex turn = unit(-phase.value - phase.rate * (first - d_time));
    simd::rotate(d_samples.data(), samples + first + d_slip, turn, -phase.rate, count);
}

void drift_follower::learn(size_t rows, const pam& levels) {
    d_zero_forcing.design(d_tracker.response(), d_noise);
    d_feedback.start_block(d_zero_forcing, d_noise, d_noise_floor, levels, 0, rows);
    for (size_t row = 0; row < rows; ++row) {
        complex* received[max_antennas];
        for (size_t rx = 0; rx < d_rx_antennas; ++rx)
            received[rx] = d_grid[rx] + row * d_size;
        for (size_t tx = 0; tx < d_tx_antennas; ++tx)
            d_zero_forcing.apply(received, tx, &d_equalized[tx * d_stride]);
        d_feedback.find_unexplained(received, d_equalized.data(), d_tracker.response());
        d_feedback.decide(d_equalized.data(), levels);
        d_feedback.end_symbol(received);
    }
    d_tracker.correct(d_feedback.evidence);
}

/// With y = H x + n, the gradient is (y - H x) conj(x) and the information |x|^2.
void drift_follower::learn(const known_symbol& known) {
    channel_evidence& evidence = d_feedback.evidence;
    evidence.noise_variance = d_noise_floor;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx)
        for (size_t m = 0; m < d_size; ++m) {
            const size_t first_link = rx * d_tx_antennas;
            const float weight = d_noise_floor / (d_noise[rx][m] + known.leakage * d_power_gain);
            complex error = d_grid[rx][m];
            for (size_t tx = 0; tx < d_tx_antennas; ++tx)
                error -= d_tracker.response()[first_link + tx][m] * known.values[tx * d_size + m];
            for (size_t tx = 0; tx < d_tx_antennas; ++tx) {
                const complex sent = known.values[tx * d_size + m];
                evidence.gradient[first_link + tx][m] = weight * error * std::conj(sent);
                evidence.information[first_link + tx][m] = weight * std::norm(sent);
            }
        }
    d_tracker.correct(evidence);
}

/// Fits a line to the angles of H conj(previous H), which are small.
OQAM_VECTORIZED void drift_follower::add_point() {
    std::fill(d_change.begin(), d_change.end(), complex{});
    for (size_t link = 0; link < d_rx_antennas * d_tx_antennas; ++link)
        for (size_t m = 0; m < d_size; ++m)
            d_change[m] += d_tracker.response()[link][m] * std::conj(d_previous[link][m]);
    const float *change = simd::floats(d_change.data()), *frequencies = d_frequencies.data();
    const auto weight = [=](size_t m) { return std::abs(change[2 * m]); };
    const auto turn = [=](size_t m) { return change[2 * m + 1]; };
    const float total = sum_of(d_size, weight) + 1e-20f;
    const float middle =
        sum_of(d_size, [=](size_t m) { return weight(m) * frequencies[m]; }) / total;
    const auto offset = [=](size_t m) { return frequencies[m] - middle; };
    const float spread =
        sum_of(d_size, [=](size_t m) { return weight(m) * offset(m) * offset(m); });
    const float slope =
        sum_of(d_size, [=](size_t m) { return turn(m) * offset(m); }) / (spread + 1e-20f);
    d_taps_phase += sum_of(d_size, turn) / total - slope * middle;
    // The sums take an angle's tangent for the angle. That would add up over a long frame.
    const float fourth =
        sum_of(d_size, [=](size_t m) { return weight(m) * std::pow(offset(m) * offset(m), 2.0f); });
    d_lateness -= slope / (1 + slope * slope * fourth / (3 * spread + 1e-20f));
    const double pending = d_tracker.pending_lateness();
    const drift_point point{d_time, d_tracker.phase().value + d_taps_phase - d_centre * pending,
                            d_lateness + pending};
    if (std::isfinite(point.phase + point.lateness))
        d_points.push_back(point);
}

} // namespace gr::oqam::kernel
