#include "level_follower.h"

namespace gr::oqam::link {

namespace {
// Below this, the frame was cut short rather than turned down.
constexpr float least_gain = 0.02f;
// A change must be so many deviations.
constexpr float significance = 5;

level mean_of(const level* first, const level* end) {
    const float count = end - first;
    float gain = 0, variance = 0, scatter = 0;
    for (const level* symbol = first; symbol != end; ++symbol) {
        gain += symbol->gain / count;
        variance += symbol->variance / count;
    }
    for (const level* symbol = first; symbol != end; ++symbol)
        scatter += (symbol->gain - gain) * (symbol->gain - gain) / count;
    // Neighbouring symbols share about half of their noise.
    return {gain, std::max(variance, scatter) / ((count + 1) / 2)};
}

/// How many deviations apart they are, or 0 if that does not matter.
float distance(level before, level after, float least_change) {
    const float change = std::abs(after.gain - before.gain);
    return change > least_change * before.gain
               ? change / std::sqrt(before.variance + after.variance)
               : 0;
}
} // namespace

std::optional<level_step> find_level_step(const std::vector<level>& symbols, float least_change) {
    const level *first = symbols.data(), *end = first + symbols.size(), unchanged{1, 0};
    std::optional<level_step> best;
    float largest = significance;
    for (const level* step = first; step != end; ++step) {
        const level after = mean_of(step, end);
        const float from_unchanged = distance(unchanged, after, least_change);
        if (!(from_unchanged > largest && after.gain > least_gain))
            continue;
        largest = from_unchanged;
        const level before = step == first ? unchanged : mean_of(first, step);
        const bool had_moved = distance(unchanged, before, least_change) > significance / 2;
        best = {size_t(step - first), had_moved ? std::max(least_gain, before.gain) : 1, after};
    }
    return best;
}

} // namespace gr::oqam::link
