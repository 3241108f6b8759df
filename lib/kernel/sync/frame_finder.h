#pragma once

#include "synchronizer.h"

namespace gr::oqam::kernel {

/// Acquisition: finds one sender's frames in a stream. The detector proposes, and the synchroniser
/// checks and measures.
class frame_finder {
public:
    frame_finder(const sync_design& design, size_t rx_antennas)
        : d_sync_length(design.symbols * design.period), d_detector(design.period, d_sync_length),
          d_synchronizer(design, rx_antennas) {}

    /// How far before the search's position it reads.
    size_t look_back() const { return d_synchronizer.look_back(); }
    /// The earliest position that is still being searched.
    int64_t horizon() const { return d_detector.horizon(); }
    bool is_waiting() const { return d_candidate.has_value(); }

    void restart(int64_t position) {
        d_detector.restart(position);
        d_candidate.reset();
    }

    /// Goes on from `position`, but always past the last frame found, so that the search moves on.
    void resume(int64_t position) { restart(std::max(position, d_past_last_frame)); }

    /// The next frame, or nothing when the buffer has run out.
    std::optional<acquisition> next(const sample_buffer& samples) {
        while (d_candidate || (d_candidate = d_detector.next(samples))) {
            if (samples.end() < d_synchronizer.needs(*d_candidate))
                break;
            const candidate proposed = *std::exchange(d_candidate, std::nullopt);
            if (auto found = d_synchronizer.align(samples, proposed)) {
                d_past_last_frame = proposed.start + int64_t(d_sync_length / 2);
                return found;
            }
        }
        return std::nullopt;
    }

private:
    size_t d_sync_length;
    detector d_detector;
    synchronizer d_synchronizer;
    std::optional<candidate> d_candidate;
    int64_t d_past_last_frame = 0;
};

} // namespace gr::oqam::kernel
