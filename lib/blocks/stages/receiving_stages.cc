#include "receiving_stages.h"
#include "estimate_tag.h"
#include "grid_stages.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam {

namespace {
// An even number, and few enough to stay in the cache.
constexpr size_t symbols_at_once = 16;
constexpr float least_noise = 1e-30f;

/// With 0 in place of NaN and infinity.
void copy_usable(const complex* in, size_t count, complex* out) {
    simd::best().copy_usable(simd::floats(out), simd::floats(in), 2 * count);
}
} // namespace

estimating_stage::estimating_stage(design parts, size_t rx_antennas)
    : d_design(std::move(parts)),
      d_span(std::max(d_design.estimator->span(), d_design.meter->span())),
      d_head(rx_antennas, d_span),
      d_state(d_design.estimator->subcarriers, rx_antennas, d_design.estimator->tx_antennas) {}

frame estimating_stage::transform(frame samples) {
    if (samples.length < d_design.least_samples)
        throw std::invalid_argument("its " + std::to_string(samples.length) +
                                    " samples are fewer than its preamble takes");
    const size_t count = std::min(samples.length, d_span);
    const complex* head[kernel::max_antennas];
    for (size_t rx = 0; rx < d_state.rx_antennas; ++rx) {
        copy_usable(samples.row<complex>(rx), count, d_head[rx]);
        std::fill(d_head[rx] + count, d_head[rx] + d_span, complex{});
        head[rx] = d_head[rx];
    }
    const auto estimate = [&](float noise_variance) -> const kernel::channel_state& {
        d_state.noise.fill(std::max(noise_variance, least_noise));
        d_design.estimator->estimate(head, d_state);
        return d_state;
    };
    const float noise = d_design.noise_variance
                            ? *d_design.noise_variance
                            : d_design.meter->measure(head, d_state.rx_antennas, estimate);
    estimate(noise);

    double power = 0;
    for (size_t link = 0; link < d_state.links(); ++link)
        for (uint32_t m : d_design.active)
            power += std::norm(d_state.response[link][m]);
    const double leaked = d_design.leakage * power / (d_state.links() * d_design.active.size());
    const double error = d_state.mean_error() * (1 + leaked / std::max(noise, least_noise));
    samples.tags.set(tags::estimates, estimate_tag(d_state, error, noise));
    return samples;
}

detecting_stage::detecting_stage(const std::vector<float>& taps,
                                 std::shared_ptr<one_tap_equalizer> equalizer,
                                 kernel::staggering places, bool has_variances)
    : d_bank(equalizer->subcarriers, taps), d_equalizer(std::move(equalizer)),
      d_places(std::move(places)), d_has_variances(has_variances),
      d_samples(d_bank.samples_for(symbols_at_once)),
      d_grid(d_equalizer->rx_antennas, symbols_at_once * d_bank.subcarriers()),
      d_cells(2, d_bank.subcarriers()),
      d_variances(d_equalizer->tx_antennas, d_bank.subcarriers()) {}

frame detecting_stage::transform(frame samples) {
    start_frame(samples.tags);
    const size_t first = d_equalizer->preamble_symbols, active = d_places.active;
    const size_t rows = (std::max(d_bank.symbols_in(samples.length), first) - first) / 2 * 2;
    frame symbols =
        symbols_frame(samples, 1 + d_has_variances, rows, d_equalizer->tx_antennas * active);
    size_t written = 0;
    for (size_t done = 0; done < rows; done += 2) {
        if (done % symbols_at_once == 0)
            analyze(samples, first + done, std::min(symbols_at_once, rows - done));
        for (size_t tx = 0; tx < d_equalizer->tx_antennas; ++tx, written += active) {
            detect_pair(done % symbols_at_once, done, tx, symbols.row<complex>(0) + written);
            if (d_has_variances)
                d_places.destagger(d_variances[tx], d_variances[tx], 1,
                                   symbols.row<complex>(1) + written);
        }
    }
    return symbols;
}

void detecting_stage::start_frame(tag_list& labels) {
    labels.take(tags::true_taps);
    const pmt::pmt_t estimates = labels.take(tags::estimates);
    kernel::require(estimates && d_equalizer->start_frame(estimates),
                    "it has no estimate for this format and these antennas");
    for (size_t tx = 0; tx < d_equalizer->tx_antennas; ++tx)
        for (size_t m = 0; m < d_bank.subcarriers(); ++m)
            d_variances[tx][m] = 1 / d_equalizer->precision(tx)[m];
}

void detecting_stage::analyze(const frame& samples, size_t first_symbol, size_t count) {
    const size_t start = first_symbol * d_bank.subcarriers() / 2,
                 length = d_bank.samples_for(count);
    for (size_t rx = 0; rx < d_equalizer->rx_antennas; ++rx) {
        copy_usable(samples.row<complex>(rx) + start, length, d_samples.data());
        d_bank.analyze(d_samples.data(), length, first_symbol, d_grid[rx]);
    }
}

/// From this row of the grid and the next.
void detecting_stage::detect_pair(size_t row, size_t data_symbol, size_t tx, complex* symbols) {
    const size_t size = d_bank.subcarriers();
    for (size_t half = 0; half < 2; ++half) {
        const complex* received[kernel::max_antennas];
        for (size_t rx = 0; rx < d_equalizer->rx_antennas; ++rx)
            received[rx] = d_grid[rx] + (row + half) * size;
        d_equalizer->equalize(received, data_symbol + half, tx, d_cells[half]);
    }
    d_places.destagger(d_cells[0], d_cells[1], kernel::staggering::half_power, symbols);
}

} // namespace gr::oqam
