#include "receiver.h"

namespace gr::oqam::link {

namespace {
// Input is taken in slices that stay in the cache.
constexpr size_t slice_samples = 4096;
} // namespace

receiver::receiver(const receiver_design& design)
    : d_stream(design.rx_antennas), d_finder(design.sync, design.rx_antennas),
      d_decoder(design.decoder, d_stream) {
    restart(0);
}

void receiver::restart(int64_t position) {
    d_stream.restart(position, d_finder.look_back());
    d_finder.restart(position);
    d_is_decoding = false;
}

void receiver::process(const complex* const* in, size_t count, std::vector<report>& reports) {
    for (size_t done = 0; done < count; done += slice_samples) {
        const size_t now = std::min(slice_samples, count - done);
        d_stream.append(in, done, now);
        try {
            listen(reports);
        } catch (...) {
            // A user's estimator or equaliser failed. Later calls still count samples rightly.
            restart(d_stream.end() + int64_t(count - done - now));
            throw;
        }
    }
}

void receiver::flush(std::vector<report>& reports) {
    const int64_t end = d_stream.end();
    try {
        while (d_is_decoding || d_finder.is_waiting() || d_finder.horizon() < end) {
            d_stream.append(nullptr, 0, slice_samples);
            listen(reports);
        }
    } catch (...) {
        restart(end);
        throw;
    }
    restart(end);
}

/// Goes on until it has to wait for samples.
void receiver::listen(std::vector<report>& reports) {
    for (;;) {
        if (!d_is_decoding) {
            auto found = d_finder.next(d_stream);
            if (!found)
                break;
            ++d_counts.detections;
            d_decoder.start(std::move(*found));
            d_is_decoding = true;
        }
        auto made = d_decoder.advance();
        if (!made)
            break;
        d_is_decoding = false;
        d_counts.add(made->outcome);
        d_finder.resume(d_decoder.search_position(made->outcome));
        reports.push_back(std::move(*made));
    }
    // The finder rests during a frame, so all of it is kept: if it fails, it is searched again.
    d_stream.release(d_finder.horizon() - int64_t(d_finder.look_back()));
}

} // namespace gr::oqam::link
