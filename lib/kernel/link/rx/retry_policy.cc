#include "retry_policy.h"

namespace gr::oqam::link {

namespace {
constexpr size_t most_blind_symbols = 320;
constexpr size_t most_rounds = 8;
// After so many failed headers in a row, only one in so many gets the second pass.
constexpr size_t patient_failures = 6, retry_period = 32;
// The factor that the LLRs can hope to gain: from a smoother on a steady channel, and from the
// smoother's first and later rounds.
constexpr float gain_of_smoother = 1.15f, gain_of_first_round = 4, gain_of_round = 1.2f;
// Of each bit. No code of ours comes closer to capacity.
constexpr float least_gap = 0.025f;

/// Whether soft bits that are `gain` times as sure could hold the field's message. A bit with the
/// LLR L holds 1 - H(1 / (1 + exp |L|)), which the fraction below gives to within 0.01.
OQAM_VECTORIZED bool could_suffice(const std::vector<float>& soft_bits, const field& part,
                                   float gain) {
    const float *llrs = soft_bits.data(), count = soft_bits.size();
    const float missing = kernel::sum_of(soft_bits.size(), [=](size_t i) {
        const float x = kernel::smaller(gain * gain * llrs[i] * llrs[i], 1e4f);
        return 1 / (1 + x * (0.180f + x * (0.0100f + x * 0.00023f)));
    });
    // A short field can be lucky.
    const float share = 1 - missing / count + 1 / std::sqrt(count);
    const float rate = part.message_bits_per_cell / part.bits_per_cell;
    return share > rate + std::min(least_gap, (1 - rate) / 8);
}
} // namespace

void retry_policy::start_frame() {
    d_has_lost_track = false;
    d_skipped = 0;
}

// A tracker that was no good for one segment would hardly be for the next.
way retry_policy::next_segment() {
    return d_has_lost_track && affords(effort::no_feedback) ? way::smooth : way::track;
}

std::optional<way> retry_policy::after(const failure& last, const field& part,
                                       const std::vector<float>& soft_bits) {
    const bool may_drop_training = last.is_near_training && !last.is_steady && !last.found_steps;
    const bool has_other_way = last.tried == way::smooth ? last.found_steps || may_drop_training
                                                         : last.tried == way::smooth_otherwise &&
                                                               may_drop_training && !last.is_header;
    if (has_other_way && affords(effort::full))
        return way::smooth_otherwise;
    if (last.tried != way::track)
        return std::nullopt;
    bool has_hope = !last.is_steady || !is_hopeless(part, soft_bits);
    if (last.is_header)
        has_hope = !last.is_doubtful &&
                   (d_failed_headers < patient_failures || d_failed_headers % retry_period == 0);
    // A frame also seems gone to a tracker that was misled. But to wait for a long segment would
    // hold up the frames behind one that was cut.
    else if (last.is_gone)
        has_hope = (last.found_steps || d_has_lost_track) && part.symbols <= most_blind_symbols;
    return has_hope && affords(effort::no_feedback) ? std::optional(way::smooth) : std::nullopt;
}

bool retry_policy::is_hopeless(const field& part, const std::vector<float>& soft_bits) {
    return !could_suffice(soft_bits, part, gain_of_smoother);
}

bool retry_policy::may_improve(size_t rounds, bool has_beliefs, const field& part,
                               const std::vector<float>& soft_bits) {
    return rounds < (has_beliefs ? most_rounds : 2) &&
           could_suffice(soft_bits, part, rounds == 1 ? gain_of_first_round : gain_of_round) &&
           affords(effort::full);
}

bool retry_policy::affords(effort needed) {
    const bool can = *d_allowed >= needed;
    d_skipped += !can;
    return can;
}

} // namespace gr::oqam::link
