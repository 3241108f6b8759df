#pragma once

#include "burst_decoder.h"
#include "kernel/sync/frame_finder.h"

namespace gr::oqam::link {

/// Finds and decodes one user's frames. It does not search during a frame whose header holds, but
/// searches that frame again if it fails.
class listener {
public:
    listener(const decoder_design& design, const kernel::sample_buffer& stream,
             double max_carrier_offset)
        : decoder(design, stream), d_stream(stream),
          d_finder(design.sync, stream.antennas(), max_carrier_offset) {}

    size_t look_back() const { return d_finder.look_back(); }
    /// It needs the stream from look_back() before this on.
    int64_t horizon() const { return d_finder.horizon(); }
    bool is_decoding() const { return d_is_decoding; }

    void restart(int64_t position);
    /// The next frame's report, or nothing if it has to wait for samples.
    std::optional<report> next();

    burst_decoder decoder;

private:
    bool start_decoding();

    const kernel::sample_buffer& d_stream;
    kernel::frame_finder d_finder;
    bool d_is_decoding = false, d_is_doubtful = false;
    /// Other readings of the same sync field, and the failure that stands unless one of them holds.
    std::vector<kernel::acquisition> d_readings;
    std::optional<report> d_failure;
};

} // namespace gr::oqam::link
