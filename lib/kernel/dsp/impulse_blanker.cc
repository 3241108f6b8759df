#include "impulse_blanker.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// The usual power is a high quantile over pieces, so that neither an impulse nor silence sets it.
constexpr size_t pieces = 32;
constexpr double usual_share = 0.8;
// Blanking a peak of our own signal would lower its power too, but only a little. So the power must
// fall to this share, unless the peak is this far above the threshold and cannot be ours.
constexpr float least_benefit = 0.9f, foreign_peak = 3;
// An impulse has weak samples too. Gaps up to this length between strong ones belong to it.
constexpr size_t longest_gap = 6;
// Three quarters of these subcarriers lie so far below the mean only if another signal makes it.
constexpr size_t sampled_subcarriers = 32;
constexpr float stronger_ratio = 3;
constexpr size_t weighty_overlap = 4;
} // namespace

float impulse_threshold(const complex* samples, size_t count, float peak_ratio, size_t lead) {
    const float peak = simd::best().peak(simd::floats(samples), 2 * count);
    samples += lead, count -= lead;
    const float mean = simd::dot(samples, samples, count).real() / count;
    const size_t length = count / pieces;
    if (!length || peak * peak <= peak_ratio * mean)
        return 0;
    std::vector<float> powers(pieces);
    for (size_t i = 0; i < pieces; ++i)
        powers[i] = simd::dot(samples + i * length, samples + i * length, length).real() / length;
    const float threshold = peak_ratio * quantile(powers, usual_share);
    return peak * peak > threshold ? threshold : 0;
}

void blank(complex* samples, size_t count, float threshold) {
    if (!(threshold > 0))
        return;
    for (size_t i = 0, after_last = 0; i < count; ++i) {
        if (!(std::norm(samples[i]) > threshold))
            continue;
        const bool continues = after_last && i - after_last <= longest_gap;
        std::fill(samples + (continues ? after_last : i), samples + i + 1, complex{});
        after_last = i + 1;
    }
}

bool blanking_bank::analyze(complex* samples, size_t count, uint64_t first_symbol, float peak_ratio,
                            complex* grid, size_t early_rows) {
    const size_t symbols = bank.analyze(samples, count, first_symbol, grid);
    // The far ends of a long prototype weigh next to nothing. Silence there would set the usual
    // power, and the frame's start would pass for an impulse.
    const size_t length = bank.samples_for(1);
    const size_t margin = (length - std::min(length, weighty_overlap * bank.subcarriers())) / 2;
    const size_t middle = count - 2 * margin;
    float share = least_benefit;
    if (is_outweighed(grid, symbols) && has_strong_subcarrier(grid, symbols)) {
        d_blanked.assign(samples, samples + count);
        if (!d_masked.remove(d_blanked.data() + margin, middle, peak_ratio))
            return false;
    } else {
        const size_t lead =
            early_rows ? (early_rows - 1) * bank.subcarriers() / 2 + length / 2 - margin : 0;
        const float threshold = impulse_threshold(samples + margin, middle, peak_ratio, lead);
        if (!threshold)
            return false;
        d_blanked.assign(samples, samples + count);
        blank(d_blanked.data(), count, threshold);
        const float peak = simd::best().peak(simd::floats(samples), 2 * count);
        share = peak * peak > foreign_peak * threshold ? 1 : least_benefit;
    }
    d_grid.resize(symbols * bank.subcarriers());
    bank.analyze(d_blanked.data(), count, first_symbol, d_grid.data());
    if (!(usual_power(d_grid.data(), symbols) < share * usual_power(grid, symbols)))
        return false;
    std::copy(d_grid.begin(), d_grid.end(), grid);
    std::copy(d_blanked.begin(), d_blanked.end(), samples);
    return true;
}

/// Whether other signals have most of the power. Judged on the first and the last symbol, as an
/// impulse hardly fills both.
bool blanking_bank::is_outweighed(const complex* grid, size_t symbols) const {
    const size_t size = d_powers.size(),
                 step = divided_up(d_active.size(), sampled_subcarriers) | 1;
    for (const complex* row : {grid + (symbols - 1) * size, grid}) {
        const float limit = simd::dot(row, row, size).real() / (stronger_ratio * d_active.size());
        size_t weak = 0, sampled = 0;
        for (size_t i = 0; i < d_active.size(); i += step, ++sampled)
            weak += std::norm(row[d_active[i]]) < limit;
        if (4 * weak > 3 * sampled)
            return true;
    }
    return false;
}

/// Neighbours as strong as we are outweigh us together, but none of them could be taken out.
bool blanking_bank::has_strong_subcarrier(const complex* grid, size_t symbols) {
    add_powers(grid, symbols);
    const float weak =
        simd::best().peak(d_powers.data(), d_powers.size()) / masked_impulses::strong_ratio;
    const auto is_weak = [&](uint32_t m) { return d_powers[m] < weak; };
    return 2 * size_t(std::count_if(d_active.begin(), d_active.end(), is_weak)) > d_active.size();
}

/// The median over our subcarriers.
float blanking_bank::usual_power(const complex* grid, size_t symbols) {
    add_powers(grid, symbols);
    pick(d_powers.data(), d_active, d_sorted);
    return quantile(d_sorted, 0.5);
}

void blanking_bank::add_powers(const complex* grid, size_t symbols) {
    const size_t size = d_powers.size();
    std::fill(d_powers.begin(), d_powers.end(), 0.0f);
    for (size_t symbol = 0; symbol < symbols; ++symbol)
        simd::add_power(d_powers.data(), grid + symbol * size, size);
}

} // namespace gr::oqam::kernel
