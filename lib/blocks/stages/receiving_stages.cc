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
      d_channel(d_design.estimator->subcarriers, rx_antennas, d_design.estimator->tx_antennas) {}

frame estimating_stage::transform(frame samples) {
    if (samples.length < d_design.least_samples)
        throw std::invalid_argument("its " + std::to_string(samples.length) +
                                    " samples are fewer than its preamble takes");
    const size_t count = std::min(samples.length, d_span);
    const complex* head[kernel::max_antennas];
    for (size_t rx = 0; rx < d_channel.rx_antennas; ++rx) {
        copy_usable(samples.row<complex>(rx), count, d_head[rx]);
        std::fill(d_head[rx] + count, d_head[rx] + d_span, complex{});
        head[rx] = d_head[rx];
    }
    if (!d_design.noise_variance)
        estimate(head, d_design.meter->rough(head, d_channel.rx_antennas));
    const float noise = d_design.noise_variance ? *d_design.noise_variance
                                                : d_design.meter->refined(head, d_channel);
    estimate(head, noise);

    double power = 0;
    for (size_t link = 0; link < d_channel.links(); ++link)
        for (uint32_t m : d_design.active)
            power += std::norm(d_channel.response[link][m]);
    const double leaked = d_design.leakage * power / (d_channel.links() * d_design.active.size());
    const double error = d_channel.mean_error() * (1 + leaked / std::max(noise, least_noise));
    samples.tags.set(tags::estimates, estimate_tag(d_channel, error, noise));
    return samples;
}

void estimating_stage::estimate(const complex* const* head, float noise_variance) {
    d_channel.noise.fill(std::max(noise_variance, least_noise));
    d_design.estimator->estimate(head, d_channel);
}

detecting_stage::detecting_stage(design parts, size_t rx_antennas)
    : d_design(std::move(parts)), d_bank(d_design.mask.size(), d_design.taps),
      d_channel(d_bank.subcarriers(), rx_antennas, d_design.tx_antennas),
      d_equalizer(d_bank.subcarriers(), rx_antennas, d_design.tx_antennas, d_design.rule),
      d_leak(d_design.leak, d_design.tx_antennas, d_bank.subcarriers()),
      d_samples(d_bank.samples_for(symbols_at_once)), d_equalized(d_bank.subcarriers()),
      d_grid(rx_antennas, symbols_at_once * d_bank.subcarriers()), d_cells(2, d_bank.subcarriers()),
      d_variances(d_design.tx_antennas, d_bank.subcarriers()) {}

frame detecting_stage::transform(frame samples) {
    design_equalizer(samples.tags);
    const size_t first = d_design.preamble_symbols, active = d_design.places.active;
    const size_t rows = (std::max(d_bank.symbols_in(samples.length), first) - first) / 2 * 2;
    frame symbols =
        symbols_frame(samples, 1 + d_design.has_variances, rows, d_design.tx_antennas * active);
    size_t written = 0;
    for (size_t done = 0; done < rows; done += 2) {
        if (done % symbols_at_once == 0)
            analyze(samples, first + done, std::min(symbols_at_once, rows - done));
        for (size_t tx = 0; tx < d_design.tx_antennas; ++tx, written += active) {
            detect_pair(done % symbols_at_once, done, tx, symbols.row<complex>(0) + written);
            if (d_design.has_variances)
                d_design.places.destagger(d_variances[tx], d_variances[tx], 1,
                                          symbols.row<complex>(1) + written);
        }
    }
    return symbols;
}

void detecting_stage::design_equalizer(tag_list& labels) {
    labels.take(tags::true_taps);
    const pmt::pmt_t estimates = labels.take(tags::estimates);
    kernel::require(estimates && read_estimate_tag(estimates, d_design.mask, d_channel),
                    "it has no estimate for this format and these antennas");
    d_channel.add_error_to_noise();
    d_equalizer.design(d_channel.response, d_channel.noise);
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        for (size_t m = 0; m < d_channel.subcarriers; ++m)
            d_variances[tx][m] = 1 / d_equalizer.precision(tx)[m];
}

void detecting_stage::analyze(const frame& samples, size_t first_symbol, size_t count) {
    const size_t start = first_symbol * d_bank.subcarriers() / 2,
                 length = d_bank.samples_for(count);
    for (size_t rx = 0; rx < d_channel.rx_antennas; ++rx) {
        copy_usable(samples.row<complex>(rx) + start, length, d_samples.data());
        d_bank.analyze(d_samples.data(), length, first_symbol, d_grid[rx]);
    }
}

/// From this row of the grid and the next.
void detecting_stage::detect_pair(size_t row, size_t data_symbol, size_t tx, complex* symbols) {
    const size_t size = d_bank.subcarriers();
    for (size_t half = 0; half < 2; ++half) {
        const complex* received[kernel::max_antennas];
        for (size_t rx = 0; rx < d_channel.rx_antennas; ++rx)
            received[rx] = d_grid[rx] + (row + half) * size;
        d_equalizer.apply(received, tx, d_equalized.data());
        d_leak.remove(data_symbol + half, tx, d_equalized.data());
        const float* values = simd::floats(d_equalized.data());
        float* __restrict cells = d_cells[half];
        for (size_t m = 0; m < size; ++m)
            cells[m] = values[2 * m];
    }
    d_design.places.destagger(d_cells[0], d_cells[1], kernel::staggering::half_power, symbols);
}

} // namespace gr::oqam
