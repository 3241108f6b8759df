#pragma once

#include "segment_demodulator.h"

#include <atomic>
#include <memory>
#include <optional>

namespace gr::oqam::link {

/// The ways to demodulate a field, cheapest first.
enum class way {
    track,
    smooth,
    /// With the training and without the tracker's steps, for which it may have taken fading. If it
    /// found none, then without the training, which a step may have spoilt.
    smooth_otherwise
};

/// How much a receiver may spend on a field that has failed.
enum class effort { no_second_pass, no_feedback, full };

/// Says which way comes next for a field, and when to give up.
class retry_policy {
public:
    /// `allowed` may be lowered at any time, by a receiver that falls behind.
    retry_policy(bool has_second_pass, std::shared_ptr<const std::atomic<effort>> allowed)
        : d_has_second_pass(has_second_pass), d_allowed(std::move(allowed)) {}

    struct failure {
        way tried;
        bool is_gone, is_header, is_doubtful, is_near_training, found_steps;
        /// The tracker met nothing but steady noise, so a smoother could gain only a little.
        bool is_steady;
    };

    void start_frame();
    /// The header and the first segment start with the tracker.
    way next_segment();
    std::optional<way> after(const failure& last, const field& part,
                             const std::vector<float>& soft_bits);
    /// Whether neither the decoder nor a smoother could do anything with a steady frame's soft
    /// bits.
    static bool is_hopeless(const field& part, const std::vector<float>& soft_bits);
    /// Whether a demodulator should get another round, after so many have failed.
    bool may_improve(size_t rounds, bool has_beliefs, const field& part,
                     const std::vector<float>& soft_bits);

    void note_success(way used) { d_has_lost_track = used != way::track; }
    void note_header(bool has_held) { d_failed_headers = has_held ? 0 : d_failed_headers + 1; }
    bool has_second_pass() const { return d_has_second_pass; }
    /// The retries of this frame that were given up for lack of time.
    size_t skipped() const { return d_skipped; }

private:
    bool affords(effort needed);

    bool d_has_second_pass, d_has_lost_track = false;
    std::shared_ptr<const std::atomic<effort>> d_allowed;
    size_t d_failed_headers = 0, d_skipped = 0;
};

} // namespace gr::oqam::link
