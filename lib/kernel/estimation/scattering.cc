#include "scattering.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// In deviations of the noise: for one bin alone, and for a delay over all of its shifts.
constexpr float bin_significance = 9, delay_significance = 4;
// The taper and the padding make about so many bins move together.
constexpr float bins_per_value = 2;
// A shift's neighbours get this share of its power, as a short stretch shows only part of a
// channel's motion.
constexpr float spread = 0.1f;

/// Longer than the stretch, so that its end need not join its start.
size_t period_for(size_t symbols) {
    return quick_fft_size(symbols + symbols / 4 + 8, 32);
}

float sine_taper(size_t index, size_t count) {
    return std::sin(pi * (index + 0.5) / count);
}
} // namespace

scattering_meter::scattering_meter(size_t subcarriers, const std::vector<uint32_t>& active,
                                   size_t widest_delay, double widest_shift)
    : d_size(subcarriers), d_active(active.size()), d_widest_shift(widest_shift),
      d_inverse(subcarriers, fft::inverse, planning::reproducible), d_taper(subcarriers),
      d_mask(subcarriers), d_row(subcarriers), d_taps(subcarriers) {
    for (size_t i = 0; i < d_active; ++i) {
        d_mask[active[i]] = 1;
        d_taper[active[i]] = sine_taper(i, d_active);
    }
    // A short gap, such as DC, is bridged: the response is smooth, and a hole would look like
    // echoes.
    for (size_t m = 0; m < d_size; ++m) {
        const size_t below = wrapped(int64_t(m) - 1, d_size), above = wrapped(m + 1, d_size);
        if (!d_mask[m] && d_mask[below] && d_mask[above])
            d_taper[m] = (d_taper[below] + d_taper[above]) / 2;
    }
    const int64_t reach = std::min(widest_delay, d_size / 2);
    for (int64_t delay = -reach; delay < reach; ++delay)
        d_delays.push_back(delay);
}

void scattering_meter::measure(const surface<complex>& response, const surface_evidence& evidence,
                               scattering& found) {
    if (const size_t period = period_for(response.symbols()); period != d_period) {
        d_period = period;
        d_reach = std::ceil(d_widest_shift * period);
        d_series = matrix<complex>(d_delays.size(), period);
        d_powers = matrix<float>(d_delays.size(), period);
        d_excess = matrix<float>(d_delays.size(), 2 * d_reach + 1);
        d_spectrum.resize(period);
    }
    d_powers.clear();
    const float links = response.layers();
    float gain = 0;
    for (size_t link = 0; link < response.layers(); ++link)
        gain += add_periodogram(response, evidence, link);
    const float noise = noise_level();
    for (size_t slot = 0; slot < d_delays.size(); ++slot)
        for (size_t shift = 0; shift < d_excess.columns(); ++shift)
            d_excess[slot][shift] = d_powers[slot][bin_of(shift)] / noise - 1;
    fit_profiles(links);
    list_paths(noise / gain, links, found);
    found.mean_shift = mean_shift(noise, links);
}

/// For each symbol, the factor that turns its gradient into an error. Symbols that know more than
/// most, such as the training, must not stand out: that would look like motion.
OQAM_VECTORIZED std::vector<float> scattering_meter::steps_for(const surface<float>& information,
                                                               size_t link) {
    const float* taper = d_taper.data();
    const float weight = sum_of(d_size, [=](size_t m) { return taper[m]; });
    std::vector<float> steps;
    for (size_t n = 0; n < information.symbols(); ++n) {
        const float* known = information(link, n);
        steps.push_back(sum_of(d_size, [=](size_t m) { return taper[m] * known[m]; }) / weight);
    }
    d_sorted.assign(steps.begin() + steps.size() / 2, steps.end());
    const float usual = quantile(d_sorted, 0.6) + 1e-30f;
    for (float& step : steps)
        step = 1 / std::max(step, usual);
    return steps;
}

/// Of the response after a plain step along the gradient. Returns its gain on the mean power.
OQAM_VECTORIZED float scattering_meter::add_periodogram(const surface<complex>& response,
                                                        const surface_evidence& evidence,
                                                        size_t link) {
    const size_t size = d_size, symbols = response.symbols();
    const float* taper = d_taper.data();
    const std::vector<float> steps = steps_for(evidence.information, link);
    float energy = 0;
    d_series.clear();
    for (size_t n = 0; n < symbols; ++n) {
        const complex *h = response(link, n), *g = evidence.gradient(link, n);
        const float over_time = sine_taper(n, symbols), step = steps[n];
        energy += over_time * over_time;
        for (size_t m = 0; m < size; ++m)
            d_row[m] = over_time * taper[m] * (h[m] + step * g[m]);
        d_inverse(d_row.data(), d_taps.data());
        for (size_t slot = 0; slot < d_delays.size(); ++slot)
            d_series[slot][n] = d_taps[d_delays[slot] + (d_delays[slot] < 0) * size];
    }
    const fft over_symbols(d_period, fft::forward, planning::reproducible);
    for (size_t slot = 0; slot < d_delays.size(); ++slot) {
        over_symbols(d_series[slot], d_spectrum.data());
        simd::add_power(d_powers[slot], d_spectrum.data(), d_period);
    }
    return d_period * size * energy * sum_of(size, [=](size_t m) { return taper[m] * taper[m]; });
}

/// From a sample of all bins, of which paths fill few.
float scattering_meter::noise_level() {
    const size_t bins = d_delays.size() * d_period, step = bins / 1500 | 1;
    d_sorted.clear();
    for (size_t bin = 0; bin < bins; bin += step)
        d_sorted.push_back(d_powers[bin / d_period][bin % d_period]);
    const float limit = 5 * quantile(d_sorted, 0.5);
    float total = 0;
    for (float value : d_sorted)
        total += std::min(value, limit);
    return total / d_sorted.size() + 1e-30f;
}

/// Near delay 0, the pilots tell shifts apart over twice the usual width.
double scattering_meter::mean_shift(float noise, float links) const {
    const float least = noise * (1 + bin_significance / std::sqrt(links));
    double total = 1e-30, moment = 0;
    for (size_t slot = 0; slot < d_delays.size(); ++slot)
        for (int64_t bin = -2 * d_reach + 1;
             size_t(8 * std::abs(d_delays[slot])) <= d_size && bin < 2 * d_reach; ++bin) {
            const float power = std::max(0.0f, d_powers[slot][wrapped(bin, d_period)] - least);
            total += power;
            moment += power * bin;
        }
    return moment / total / d_period;
}

/// The excess as a product: a profile over delays, times one over shifts whose sum is 1.
void scattering_meter::fit_profiles(float links) {
    const size_t shifts = d_excess.columns();
    const float least_bin = bin_significance / std::sqrt(links);
    std::vector<float> seen(shifts + 2);
    for (size_t slot = 0; slot < d_delays.size(); ++slot)
        for (size_t shift = 0; shift < shifts; ++shift)
            seen[shift + 1] += std::max(0.0f, d_excess[slot][shift] - least_bin);
    const float total = std::accumulate(seen.begin(), seen.end(), 1e-30f) * (1 + 2 * spread);
    float squares = 1e-30f;
    d_doppler_profile.resize(shifts);
    for (size_t shift = 0; shift < shifts; ++shift) {
        const float share = (seen[shift + 1] + spread * (seen[shift] + seen[shift + 2])) / total;
        d_doppler_profile[shift] = share;
        squares += share * share;
    }
    const float deviation = std::sqrt(std::min(1 / squares, bins_per_value) / (squares * links));
    d_delay_profile.assign(d_delays.size(), 0);
    for (size_t slot = 0; slot < d_delays.size(); ++slot) {
        const float* excess = d_excess[slot];
        const float power =
            std::inner_product(excess, excess + shifts, d_doppler_profile.begin(), 0.0f) / squares;
        d_delay_profile[slot] = power > delay_significance * deviation ? power : 0;
    }
}

void scattering_meter::list_paths(float scale, float links, scattering& found) const {
    const float least_bin = bin_significance / std::sqrt(links);
    // A path this far below the noise of a bin could not be estimated.
    constexpr float negligible = 0.02f;
    found.period = d_period;
    found.delays.clear();
    found.paths.clear();
    std::vector<double> totals(d_delays.size());
    for (size_t slot = 0; slot < d_delays.size(); ++slot) {
        const size_t before = found.paths.size();
        for (size_t shift = 0; shift < d_excess.columns(); ++shift) {
            const float power = std::max(d_delay_profile[slot] * d_doppler_profile[shift],
                                         d_excess[slot][shift] - least_bin);
            if (!(power > negligible))
                continue;
            found.paths.push_back({uint32_t(found.delays.size()), int32_t(d_delays[slot]),
                                   int32_t(shift - d_reach), power * scale});
            totals[slot] += power;
        }
        if (found.paths.size() > before)
            found.delays.push_back(wrapped(d_delays[slot], d_size));
    }
    describe_delays(totals, found);
}

void scattering_meter::describe_delays(const std::vector<double>& powers, scattering& found) const {
    const size_t half = d_size / 2;
    double total = 1e-30, moment = 0, squares = 0;
    for (size_t slot = 0; slot < powers.size(); ++slot) {
        // The sync field shows each path a second time, M/2 away.
        const size_t image = slot >= half ? slot - half : slot + half;
        if (image < powers.size() && powers[image] > powers[slot])
            continue;
        total += powers[slot];
        moment += powers[slot] * d_delays[slot];
        squares += powers[slot] * d_delays[slot] * d_delays[slot];
    }
    found.mean_delay = moment / total;
    found.delay_spread = std::sqrt(squares / total);
}

} // namespace gr::oqam::kernel
