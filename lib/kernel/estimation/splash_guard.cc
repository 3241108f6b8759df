#include "splash_guard.h"
#include "kernel/simd/dispatch.h"
#include "noise_tracker.h"

namespace gr::oqam::kernel {

namespace {
constexpr float splash_significance = 4;
// So many neighbours on each side witness for a cell.
constexpr size_t reach = 4;
// One cell alone must not make a splash.
constexpr float largest_misfit = 40;
} // namespace

splash_guard::splash_guard(const std::vector<uint32_t>& active)
    : d_active(active),
      d_threshold(active.size() + splash_significance * std::sqrt(2.0f * active.size())),
      d_running_sums(active.size() + 1) {}

OQAM_VECTORIZED bool splash_guard::is_hit(const float* misses, const float* precision,
                                          size_t subcarriers) const {
    const auto misfit = [=](size_t m) {
        return std::min(largest_misfit, misses[m] * misses[m] * precision[m]);
    };
    return sum_of(subcarriers, misfit) > d_threshold;
}

void splash_guard::weigh(const float* misses, const float* precision, float* weights) {
    const size_t count = d_active.size();
    for (size_t i = 0; i < count; ++i) {
        const size_t m = d_active[i];
        d_running_sums[i + 1] =
            d_running_sums[i] + std::min(1e4f, misses[m] * misses[m] * precision[m]);
    }
    for (size_t i = 0; i < count; ++i) {
        const size_t first = i - std::min(i, reach), end = std::min(count, i + reach + 1);
        const float misfit = (d_running_sums[end] - d_running_sums[first]) / (end - first);
        weights[d_active[i]] /= excess_behind(misfit);
    }
}

} // namespace gr::oqam::kernel
