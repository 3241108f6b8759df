#pragma once

#include "kernel/dsp/sample_buffer.h"

#include <array>

namespace gr::oqam::kernel {

using per_antenna = std::array<complex, max_antennas>;

/// Where a frame lies in the stream, and how to bring it to unit power with no offsets.
struct acquisition {
    int64_t start = 0;
    double frequency = 0; ///< the carrier offset, in radians per sample
    float gain = 1;
    per_antenna dc{};
    per_antenna image{}; ///< the radio's IQ imbalance, as image_meter gives it
    double frequency_variance = 0;
    /// The share of our subcarriers' energy that the training explains, along its strongest path.
    float fit = 0;
    /// It could be a neighbour's sync field, or part of one. If so, its header will fail.
    bool is_doubtful = false;

    // The rest is after the gain.
    std::array<float, max_antennas> noise_floor{};
    bool has_impulses = false; ///< in its training
    /// How many independent values each floor rests on.
    float floor_samples = 0;
    /// [rx][subcarrier]. It is the floor, except where an interferer stands out.
    matrix<float> noise{};
    bool is_crowded = false;
    /// If crowded: [link][subcarrier], interpolated across the interferers.
    matrix<complex> rough_response{};

    /// out[i] = scale * gain * (r[position + i] - dc) * exp(-j (frequency * t + phase + slope *
    /// i)), where t counts from the frame's start, and r is the stream less its image.
    void read(const sample_buffer& samples, size_t antenna, int64_t position, size_t count,
              complex* out, double phase = 0, double slope = 0, float scale = 1) const {
        const complex turn = scale * gain * unit(-frequency * double(position - start) - phase);
        const complex* heard = samples.at(antenna, position);
        if (const complex ratio = image[antenna]; ratio != complex{}) {
            std::transform(heard, heard + count, out,
                           [=](complex y) { return y - ratio * std::conj(y); });
            heard = out;
        }
        simd::rotate(out, heard, turn, -frequency - slope, count, dc[antenna]);
    }
};

} // namespace gr::oqam::kernel
