#include "first_path.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
constexpr size_t oversampling = 4;
// A path this much weaker than the strongest still counts as the first.
constexpr float faintest_path = 0.01f;
// The sidelobes of several paths may add in phase.
constexpr float above_sidelobes = 4;
} // namespace

first_path_finder::first_path_finder(size_t subcarriers, std::vector<uint32_t> active)
    : d_size(subcarriers), d_active(std::move(active)),
      d_inverse(oversampling * d_size, fft::inverse, planning::reproducible),
      d_profile(oversampling * d_size), d_spectrum(d_profile.size()), d_impulse(d_profile.size()) {
    // A Hann window over each run of neighbours. An empty DC is too narrow to part a run.
    for (size_t first = 0, end = 1; first < d_active.size(); first = end++) {
        while (end < d_active.size() &&
               wrapped(int64_t(d_active[end]) - d_active[end - 1], d_size) <= 2)
            ++end;
        for (size_t i = first; i < end; ++i)
            d_taper.push_back(std::pow(std::sin(pi * (i - first + 0.5) / (end - first)), 2));
    }

    // The profile of a single path shows the sidelobes.
    add_to_profile(std::vector<complex>(d_size, 1).data());
    d_least_share.assign(d_profile.size() / 2 + 1, 0);
    float share = faintest_path;
    for (size_t distance = d_profile.size() / 2; distance > 0; --distance) {
        share = std::max(share, above_sidelobes * d_profile[distance] / d_profile[0]);
        d_least_share[distance] = share;
    }
}

void first_path_finder::add_to_profile(const complex* response) {
    const size_t points = d_profile.size();
    for (size_t i = 0; i < d_active.size(); ++i) {
        const size_t m = d_active[i];
        d_spectrum[m < d_size / 2 ? m : m + points - d_size] = d_taper[i] * response[m];
    }
    d_inverse(d_spectrum.data(), d_impulse.data());
    simd::add_power(d_profile.data(), d_impulse.data(), points);
}

double first_path_finder::delay(const channel_state& channel) {
    const size_t points = d_profile.size();
    std::fill(d_profile.begin(), d_profile.end(), 0.0f);
    for (size_t link = 0; link < channel.links(); ++link)
        add_to_profile(channel.response[link]);
    const float peak = simd::best().peak(d_profile.data(), points);
    const int64_t strongest =
        std::find(d_profile.begin(), d_profile.end(), peak) - d_profile.begin();
    const auto power_at = [&](int64_t point) { return d_profile[wrapped(point, points)]; };
    for (int64_t point = -int64_t(points / 4); point < int64_t(points / 4); ++point) {
        const float before = power_at(point - 1), here = power_at(point),
                    after = power_at(point + 1);
        const size_t ahead = wrapped(strongest - point, points);
        const float level = peak * d_least_share[std::min(ahead, points - ahead)];
        if (here > level && here > before && here >= after) {
            const double vertex = 0.5 * (after - before) / (2 * here - before - after);
            return (point + vertex) / oversampling;
        }
    }
    return 0;
}

} // namespace gr::oqam::kernel
