#pragma once

#include "kernel/common.h"

#include <optional>

namespace gr::oqam::link {

/// An amplitude relative to what the channel's estimate predicts, and that value's variance.
struct level {
    float gain, variance;

    /// From a symbol's power over the predicted one. By chance, that strays by `deviation`.
    static level of_power(float ratio, float deviation) {
        return {std::sqrt(ratio), std::max(ratio, 0.01f) * deviation * deviation / 4};
    }
    /// Both readings together.
    level with(level other) const {
        const float share = variance / (variance + other.variance);
        return {gain + share * (other.gain - gain), variance * (1 - share)};
    }
};

struct level_step {
    size_t symbol; ///< the block's first at the new level
    float gain_before;
    level after;
};

/// A radio's gain control moves the level faster than the tracker follows. This finds such a step
/// in the levels of a block's symbols, if it is more than the share `least_change`.
std::optional<level_step> find_level_step(const std::vector<level>& symbols, float least_change);

} // namespace gr::oqam::link
