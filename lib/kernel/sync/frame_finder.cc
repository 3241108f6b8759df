#include "frame_finder.h"

namespace gr::oqam::kernel {

frame_finder::frame_finder(std::shared_ptr<const sync_design> design, size_t rx_antennas,
                           double max_offset)
    : d_design(std::move(design)), d_detector(*d_design, rx_antennas, max_offset),
      d_fine_sync(*d_design, rx_antennas), d_survey(*d_design, rx_antennas) {}

void frame_finder::restart(int64_t position) {
    d_detector.restart(position);
    d_candidates.clear();
    d_aligned.clear();
    d_earliest_window = INT64_MAX;
}

std::vector<acquisition> frame_finder::next(const sample_buffer& samples, int64_t limit) {
    std::vector<acquisition> found;
    while (found.empty() && (!d_aligned.empty() || align_candidates(samples, limit))) {
        for (const acquisition& frame : d_aligned)
            if (samples.end() < d_survey.needs(frame))
                return {};
        for (acquisition& frame : std::exchange(d_aligned, {}))
            if (d_survey.measure(samples, frame))
                found.push_back(std::move(frame));
    }
    std::sort(found.begin(), found.end(),
              [](const auto& a, const auto& b) { return a.fit < b.fit; });
    return found;
}

/// The detector's next ones. Returns false if it has to wait for samples.
bool frame_finder::align_candidates(const sample_buffer& samples, int64_t limit) {
    if (d_candidates.empty())
        d_candidates = d_detector.next(samples, limit);
    d_earliest_window = INT64_MAX;
    bool has_samples = !d_candidates.empty();
    for (const candidate& found : d_candidates) {
        d_earliest_window = std::min(d_earliest_window, found.window);
        d_past_last_frame = found.window + int64_t(d_detector.window_length());
        has_samples &= samples.end() >= d_fine_sync.needs(found);
    }
    if (has_samples)
        for (const candidate& found : std::exchange(d_candidates, {}))
            if (auto frame = d_fine_sync.align(samples, found))
                d_aligned.emplace_back(std::move(*frame)).image = image;
    return has_samples;
}

} // namespace gr::oqam::kernel
