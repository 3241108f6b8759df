#pragma once

#include "drift_follower.h"
#include "first_path.h"
#include "kernel/link/rx/report.h"

namespace gr::oqam::link {

/// Where a frame lies behind a packet. Samples count from the packet's acquired start.
struct trailing_frame {
    size_t offset, length;
    size_t heard;                         ///< later samples are taken for silence
    std::vector<kernel::symbol_run> runs; ///< the packet's data and the frame's
};

/// Cuts out the frame that follows a received packet, as if both ends shared one carrier and one
/// clock. The channel stays in it, with a mean power gain of 1 and its first path at a delay of 2
/// samples, or less if M is under 128.
///
/// The packet gives the start, the carrier offset and the channel. Decisions then show how phase
/// and timing drift. The phase is taken out point by point, and the timing as a straight line.
class frame_restorer {
public:
    frame_restorer(size_t subcarriers, const std::vector<float>& taps,
                   const std::vector<uint32_t>& active, size_t rx_antennas, size_t tx_antennas);

    /// Its owner feeds it the same samples as the packet's receiver.
    kernel::sample_buffer stream;

    /// Writes `out` as [rx][frame.length].
    void restore(const report& packet, const trailing_frame& frame, complex* const* out);

private:
    /// lateness = at_zero + slope * time
    struct timing_line {
        double at_zero, slope;
    };
    void check(const report& packet, const trailing_frame& frame) const;
    float take_channel(const report& packet);
    void read_burst(const kernel::acquisition& found, const trailing_frame& frame);
    timing_line follow(const report& packet, const trailing_frame& frame, double first_path);
    timing_line fit_timing() const;
    void remove_phase(const timing_line& timing, float gain, int64_t first, int64_t end);

    size_t d_pulse_length, d_active;
    double d_clock_rate = 0; ///< as earlier frames have shown it
    kernel::channel_state d_channel;
    kernel::first_path_finder d_first_path;
    kernel::drift_follower d_follower;
    /// [rx][sample], with silence on each side. `d_rows` point to sample 0.
    std::vector<kernel::aligned_vector<complex>> d_burst;
    std::array<complex*, kernel::max_antennas> d_rows{};
};

} // namespace gr::oqam::link
