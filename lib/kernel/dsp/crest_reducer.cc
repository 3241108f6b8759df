#include "crest_reducer.h"
#include "kernel/simd/dispatch.h"

#include <cmath>

namespace gr::oqam::kernel {

namespace {
constexpr size_t most_rounds = 30, symbols_at_once = 16, run = 64;
// The rounds end when the peak is within 0.3 dB of the ceiling.
constexpr float tolerance = 1.072f;
// Ramps lower a short frame's mean. Its data is spared the first 0.3 dB of that.
constexpr float ramp_allowance = 1.072f;
// Clipping lowers the mean, and so the ceiling. In a frame that is half silent, that would never
// end, so the ceiling stays 1 dB above the power that the data had.
constexpr float lowest_ceiling = 1.259f;

double energy_of(const complex* samples, size_t count) {
    constexpr size_t part = 4096; // A float cannot add up a whole frame.
    double energy = 0;
    for (size_t at = 0; at < count; at += part)
        energy += simd::dot(samples + at, samples + at, std::min(part, count - at)).real();
    return energy;
}

/// A run of out[n] = sum of taps[k] in[n + k]. Returns how many have more power than `ceiling`.
OQAM_VECTORIZED size_t filter_run(const float* in, const float* taps, size_t count, float ceiling,
                                  float* __restrict out) {
    float sums[2 * run] = {};
    for (size_t k = 0; k < count; ++k)
        for (size_t i = 0; i < 2 * run; ++i)
            sums[i] += taps[k] * in[2 * k + i];
    std::copy_n(sums, 2 * run, out);
    unsigned above = 0;
    for (size_t i = 0; i < 2 * run; i += 2)
        above += sums[i] * sums[i] + sums[i + 1] * sums[i + 1] > ceiling;
    return above;
}
} // namespace

crest_reducer::crest_reducer(crest_design design, size_t subcarriers,
                             const std::vector<float>& taps, const std::vector<uint32_t>& active,
                             size_t margin)
    : d_design(std::move(design)), d_margin(margin), d_reach(run),
      d_analysis(subcarriers, taps, planning::reproducible),
      d_synthesis(subcarriers, taps, planning::reproducible), d_is_active(subcarriers),
      d_real_cells(symbols_at_once * subcarriers), d_cells(d_real_cells.size()) {
    for (const uint32_t subcarrier : active)
        d_is_active[subcarrier] = 1;
    for (const auto& phase : d_design.interpolator)
        d_reach = std::max(d_reach, run + phase.size());
}

void crest_reducer::reduce(complex* samples, size_t length, float data_power) {
    d_signal.assign(length + 2 * d_reach, 0);
    complex* const signal = &d_signal[d_reach];
    std::copy_n(samples, length, signal);
    const double energy = energy_of(signal, length), mean = energy / (length - 2 * d_margin);
    const float first_ceiling =
        d_design.crest * std::clamp<double>(data_power, mean, ramp_allowance * mean);
    float shrinkage = 1; // of the energy, which is made up for at the end
    for (size_t round = 0; round < most_rounds; ++round) {
        const float ceiling = std::max(shrinkage * first_ceiling, lowest_ceiling * data_power);
        const excess found = clip(length, ceiling);
        if (found.peak_power <= tolerance * ceiling)
            break;
        project(length);
        const complex* const correction = &d_excess[d_reach];
        const float step = found.energy / energy_of(correction, length);
        for (size_t n = 0; n < length; ++n)
            signal[n] -= step * correction[n];
        shrinkage = energy_of(signal, length) / energy;
    }
    const float gain = 1 / std::sqrt(shrinkage);
    std::transform(signal, signal + length, samples, [=](complex value) { return gain * value; });
}

crest_reducer::excess crest_reducer::clip(size_t length, float ceiling) {
    d_excess.assign(d_signal.size(), 0);
    const float share = 1.f / d_design.interpolator.size();
    excess found{0, 0};
    complex values[run];
    for (size_t start = d_reach; start < d_reach + length; start += run)
        for (const auto& taps : d_design.interpolator) {
            const size_t first = start - (taps.size() - 1) / 2;
            if (!filter_run(simd::floats(&d_signal[first]), taps.data(), taps.size(), ceiling,
                            simd::floats(values)))
                continue;
            for (size_t n = 0; n < run; ++n) {
                const float power = std::norm(values[n]);
                if (power <= ceiling)
                    continue;
                const complex beyond = values[n] * (1 - std::sqrt(ceiling / power));
                found.peak_power = std::max(found.peak_power, power);
                found.energy += share * std::norm(beyond);
                // The interpolator's transpose decimates. Few samples are clipped, so it is cheap.
                for (size_t k = 0; k < taps.size(); ++k)
                    d_excess[first + n + k] += taps[k] * (share * beyond);
            }
        }
    return found;
}

// In place: a symbol's samples are written only after all symbols that overlap them were read.
void crest_reducer::project(size_t length) {
    const size_t size = d_is_active.size(), hop = size / 2, symbols = d_analysis.symbols_in(length);
    complex* const samples = &d_excess[d_reach];
    for (size_t first = 0; first < symbols; first += symbols_at_once) {
        const size_t count = std::min(symbols_at_once, symbols - first);
        d_analysis.analyze(samples + first * hop, d_analysis.samples_for(count), first,
                           d_cells.data());
        for (size_t row = 0; row < count * size; row += size)
            for (size_t m = 0; m < size; ++m)
                d_real_cells[row + m] = d_is_active[m] * d_cells[row + m].real();
        d_synthesis.push(d_real_cells.data(), count, samples + first * hop);
    }
    d_synthesis.flush(samples + symbols * hop);
}

} // namespace gr::oqam::kernel
