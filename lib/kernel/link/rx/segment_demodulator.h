#pragma once

#include "burst.h"
#include "kernel/link/format/frame_coder.h"

namespace gr::oqam::link {

/// A subcarrier's spectrum has about this variance, in subcarriers squared.
constexpr float filter_variance = 0.08f;

/// The header, or a segment of the payload, at its place in the frame.
struct placed_field : field {
    size_t first;
    size_t end() const { return first + symbols; }
};

enum class progress {
    waiting, ///< for samples
    done,
    hopeless, ///< for this demodulator
    gone      ///< the frame was cut short
};

/// Turns one field of a burst into soft bits.
class segment_demodulator {
public:
    virtual ~segment_demodulator() = default;

    /// After `waiting`, call it again with the same field.
    virtual progress demodulate(burst& frame, const placed_field& part) = 0;
    /// Whether improve() could do anything for the last field.
    virtual bool can_improve() const { return false; }
    /// Demodulates it again with the decoder's beliefs, as LLRs in the order of the soft bits.
    /// They may be empty.
    virtual void improve(const std::vector<float>&) {}
    /// The pilots' RMS error.
    virtual float evm() const = 0;

    std::vector<float> soft_bits; ///< descrambled
    std::vector<float> cells;     ///< the first equalised values, for display
};

} // namespace gr::oqam::link
