#pragma once

#include "kernel/common.h"

namespace gr::oqam::link {

/// What a frame's equalised pilots say of it: its EVM, its noise, and whether it is still on air.
class pilot_monitor {
public:
    void start(size_t pilots_per_symbol) {
        *this = {};
        d_previous.resize(pilots_per_symbol);
    }

    /// `precision` is 1 / the expected variance of the real part of `equalized`.
    void add(complex equalized, float sent, float precision) {
        const float error = equalized.real() - sent, weight = precision / (precision + 1);
        d_error_energy += error * error;
        ++d_pilots;
        d_misfit += std::min(error * error * precision, largest_misfit);
        ++d_misfit_count;
        const float value = sent * kernel::limited(equalized.real(), largest_value);
        d_test.match += weight * value;
        d_test.energy += weight * value * value;
        d_test.weight += weight;
        ++d_test.count;
        d_suspicion += weight * (0.5f - value);
        const complex gain =
            weight * complex(value, sent * kernel::limited(equalized.imag(), largest_value));
        d_test.likeness += gain * std::conj(std::exchange(d_previous[d_place++], gain));
        d_test.power += gain.real() * gain.real() + gain.imag() * gain.imag();
    }

    void end_symbol() {
        d_place = 0;
        // Page's test: a pilot reads 1 while the frame is on air, and 0 on average after it.
        ++d_symbols;
        d_symbols_on_air = d_suspicion > 0 ? d_symbols_on_air : d_symbols;
        d_suspicion = std::max(0.0f, d_suspicion);
        if (d_test.count < pilots_per_test)
            return;
        const bool is_locked =
            d_test.match > least_correlation * std::sqrt(d_test.energy * d_test.weight);
        // Whatever the tracker has made of the channel, neighbouring pilots meet about the same.
        const bool is_there =
            is_locked || std::abs(d_test.likeness) > least_likeness * d_test.power;
        d_absences = is_there ? 0 : d_absences + 1;
        d_test = {};
    }

    /// The factor by which the noise should grow, from the pilots since the last call.
    float take_noise_ratio() {
        // Pilots that are far better than expected leave no doubt, and need less of the past.
        const bool has_fallen = d_misfit + 4 * std::sqrt(d_misfit + 1) < 0.8f * d_misfit_count;
        const float memory = has_fallen ? d_misfit_count / 2 : noise_memory;
        const float ratio = (d_misfit + memory) / (d_misfit_count + memory);
        d_misfit = d_misfit_count = 0;
        return std::min(4.0f, ratio);
    }

    /// How many of the latest tests in a row found no pilots at all.
    size_t absences() const { return d_absences; }
    /// So many symbols were surely there. The rest may have been cut off.
    size_t symbols_on_air() const { return d_symbols_on_air; }
    size_t count() const { return d_pilots; }
    float mean_squared_error() const { return d_error_energy / std::max<size_t>(1, d_pilots); }

private:
    // Noise alone correlates with 128 pilots by 0.09, and a signal at -3 dB by 0.58.
    static constexpr size_t pilots_per_test = 128;
    static constexpr float least_correlation = 0.25f;
    // Their interference leaves neighbouring pilots alike by 0.5 at best.
    static constexpr float least_likeness = 0.22f;
    // One pilot under an impulse must not pass for the noise of all, or for a loss of lock.
    static constexpr float largest_misfit = 12, largest_value = 3;
    // The noise so far counts for as much as this many pilots.
    static constexpr float noise_memory = 200;

    struct {
        float match = 0, energy = 0, weight = 0, power = 0;
        complex likeness;
        size_t count = 0;
    } d_test;
    std::vector<complex> d_previous; ///< each pilot of the symbol before, over what was sent
    size_t d_place = 0, d_absences = 0, d_symbols = 0, d_symbols_on_air = 0;
    float d_suspicion = 0;
    float d_misfit = 0, d_misfit_count = 0;
    double d_error_energy = 0;
    size_t d_pilots = 0;
};

} // namespace gr::oqam::link
