#include "phase_smoother.h"

#include <cmath>

namespace gr::oqam::kernel {

namespace {
// The variance of a step, in radians squared.
constexpr float paces[] = {3e-5f, 1e-4f, 3e-4f, 1e-3f, 3e-3f, 1e-2f, 3e-2f};
// A walk must be exp(this) times as likely as none.
constexpr float walk_significance = 6;
constexpr float first_variance = 0.1f;

struct filtered {
    std::vector<float> values, variances;
    float log_likelihood = 0;
};

/// A Kalman filter.
filtered filter(const std::vector<float>& readings, const std::vector<float>& weights, float pace) {
    filtered result;
    float value = 0, variance = first_variance;
    for (std::size_t n = 0; n < readings.size(); ++n) {
        variance += pace;
        const float surprise = readings[n] - value, widening = 1 + variance * weights[n];
        result.log_likelihood -=
            (std::log(widening) + surprise * surprise * weights[n] / widening) / 2;
        variance /= widening;
        value += variance * weights[n] * surprise;
        result.values.push_back(value);
        result.variances.push_back(variance);
    }
    return result;
}
} // namespace

std::vector<float> smoothed_walk(const std::vector<float>& readings,
                                 const std::vector<float>& weights) {
    filtered best{std::vector<float>(readings.size()), {}, 0};
    best.log_likelihood = filter(readings, weights, 0).log_likelihood + walk_significance;
    float best_pace = 0;
    for (const float pace : paces)
        if (filtered tried = filter(readings, weights, pace);
            tried.log_likelihood > best.log_likelihood) {
            best = std::move(tried);
            best_pace = pace;
        }
    // Rauch, Tung and Striebel's pass backwards.
    for (std::size_t n = best.variances.size(); n-- > 1;) {
        const float share = best.variances[n - 1] / (best.variances[n - 1] + best_pace);
        best.values[n - 1] += share * (best.values[n] - best.values[n - 1]);
    }
    return best.values;
}

} // namespace gr::oqam::kernel
