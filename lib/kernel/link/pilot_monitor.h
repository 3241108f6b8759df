#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace gr::oqam::link {

/// What a frame's equalised pilots say of it: its EVM, its noise, and whether it is still on air.
class pilot_monitor {
public:
    /// `precision` is 1 / the expected variance of `value`.
    void add(float value, float sent, float precision) {
        const float error = value - sent, weight = precision / (precision + 1);
        d_error_energy += error * error;
        ++d_pilots;
        d_misfit += std::min(error * error * precision, largest_misfit);
        ++d_misfit_count;
        value = std::clamp(value, -largest_value, largest_value);
        d_lock.match += weight * value * sent;
        d_lock.energy += weight * value * value;
        d_lock.weight += weight;
        ++d_lock.count;
    }

    void end_symbol() {
        if (d_lock.count < pilots_per_lock_test)
            return;
        d_is_locked &= d_lock.match > least_correlation * std::sqrt(d_lock.energy * d_lock.weight);
        d_lock = {};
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

    /// False once the pilots have stopped matching: the frame was cut short.
    bool is_locked() const { return d_is_locked; }
    size_t count() const { return d_pilots; }
    float mean_squared_error() const { return d_error_energy / std::max<size_t>(1, d_pilots); }

private:
    // Noise alone correlates with 128 pilots by 0.09, and a signal at -3 dB by 0.58.
    static constexpr size_t pilots_per_lock_test = 128;
    static constexpr float least_correlation = 0.25f;
    // One pilot under an impulse must not pass for the noise of all, or for a loss of lock.
    static constexpr float largest_misfit = 12, largest_value = 3;
    // The noise so far counts for as much as this many pilots.
    static constexpr float noise_memory = 200;

    struct {
        float match = 0, energy = 0, weight = 0;
        size_t count = 0;
    } d_lock;
    bool d_is_locked = true;
    float d_misfit = 0, d_misfit_count = 0;
    double d_error_energy = 0;
    size_t d_pilots = 0;
};

} // namespace gr::oqam::link
