#pragma once

#include "fine_sync.h"
#include "training_survey.h"

#include <memory>

namespace gr::oqam::kernel {

/// Acquisition: finds one sender's frames in a stream. The detector proposes, the fine sync
/// aligns, and the survey checks and measures.
class frame_finder {
public:
    frame_finder(std::shared_ptr<const sync_design> design, size_t rx_antennas, double max_offset);

    /// How far before the horizon it reads.
    size_t look_back() const { return d_fine_sync.look_back() + d_detector.window_length(); }
    /// The earliest position that is still being searched, or was in the last result.
    int64_t horizon() const { return std::min(d_detector.horizon(), d_earliest_window); }

    /// Whether a frame is about to be found, once more samples have come.
    bool expects_frame() const { return d_detector.is_sure(); }

    void restart(int64_t position);
    /// A search that goes on from here does not find the last frame again.
    int64_t past_last_frame() const { return d_past_last_frame; }

    /// The next frame, or nothing when the buffer has run out. A narrow sync field can be read in
    /// several ways, of which only the header tells. The likeliest comes last. It looks at no
    /// window that ends after `limit`.
    std::vector<acquisition> next(const sample_buffer& samples, int64_t limit);

    per_antenna image{}; ///< what earlier frames have shown of the IQ imbalance

private:
    bool align_candidates(const sample_buffer& samples, int64_t limit);

    std::shared_ptr<const sync_design> d_design;
    detector d_detector;
    fine_sync d_fine_sync;
    training_survey d_survey;
    std::vector<candidate> d_candidates;
    std::vector<acquisition> d_aligned;
    int64_t d_earliest_window = INT64_MAX, d_past_last_frame = 0;
};

} // namespace gr::oqam::kernel
