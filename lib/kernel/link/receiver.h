#pragma once

#include "burst_decoder.h"
#include "kernel/sync/frame_finder.h"

namespace gr::oqam::link {

struct receiver_design {
    size_t rx_antennas;
    kernel::sync_design sync;
    decoder_design decoder;
};

/// Owns the stream. It hands each frame that the finder acquires to a decoder. The result does not
/// depend on how the stream is cut into calls.
class receiver {
public:
    explicit receiver(const receiver_design& design);

    size_t rx_antennas() const { return d_stream.antennas(); }
    const counters& counts() const { return d_counts; }

    void check(const timed_estimator& estimator) const { d_decoder.check(estimator); }
    /// Takes effect at the next frame.
    void set_estimator(timed_estimator estimator) { d_decoder.set_estimator(std::move(estimator)); }

    void process(const complex* const* in, size_t count, std::vector<report>& reports);
    /// Finishes as if silence followed. Samples after that continue the positions.
    void flush(std::vector<report>& reports);

private:
    void restart(int64_t position);
    void listen(std::vector<report>& reports);

    kernel::sample_buffer d_stream;
    kernel::frame_finder d_finder;
    burst_decoder d_decoder;
    bool d_is_decoding = false;
    counters d_counts;
};

} // namespace gr::oqam::link
