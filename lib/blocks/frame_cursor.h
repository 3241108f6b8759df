#pragma once

#include "kernel/common.h"
#include "tags.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <array>

namespace gr::oqam {

/// Buffers of this size keep the scheduler's share of the time small, and still fit a cache.
constexpr size_t buffer_bytes = 1 << 19;

inline gr::io_signature::sptr antenna_ports(size_t antennas, size_t item_size) {
    kernel::require(antennas >= 1 && antennas <= kernel::max_antennas,
                    "antennas must be from 1 to 8");
    return gr::io_signature::make(antennas, antennas, item_size);
}

// Port by port, because the call for all ports writes to the log.
inline void enlarge_output_buffers(gr::block& block, size_t bytes = buffer_bytes) {
    const auto ports = block.output_signature();
    for (int port = 0; port < ports->max_streams(); ++port)
        block.set_min_output_buffer(port, bytes / ports->sizeof_stream_item(port));
}

inline size_t fewest(const gr_vector_int& items) {
    return *std::min_element(items.begin(), items.end());
}

/// The ports of a work() call as typed pointers, `offset` values in.
template <class Value, class Ports>
std::array<Value*, kernel::max_antennas> pointers(const Ports& ports, size_t offset = 0) {
    std::array<Value*, kernel::max_antennas> typed{};
    for (size_t port = 0; port < std::min(ports.size(), typed.size()); ++port)
        typed[port] = static_cast<Value*>(ports[port]) + offset;
    return typed;
}

/// Follows the frames of an input stream, by their length tags.
class frame_cursor {
public:
    struct run {
        size_t items; ///< how many come before the next frame boundary
        bool starts;  ///< the first of them starts a frame
    };

    /// `tags` are those of the `available` items from `position` on.
    run look(const std::vector<gr::tag_t>& tags, uint64_t position, size_t available) {
        run next{available, false};
        for (const gr::tag_t& tag : tags) {
            if (!is_length(tag))
                continue;
            if (tag.offset > position) {
                next.items = std::min<size_t>(next.items, tag.offset - position);
            } else {
                next.starts = d_tagged = true;
                d_remaining = pmt::to_long(tag.value);
            }
        }
        if (d_remaining)
            next.items = std::min<size_t>(next.items, d_remaining);
        return next;
    }

    static bool is_length(const gr::tag_t& tag) {
        return pmt::eq(tag.key, tags::frame) && pmt::is_integer(tag.value) &&
               pmt::to_long(tag.value) > 0;
    }

    uint64_t remaining() const { return d_remaining; }
    bool between_frames() const { return d_tagged && !d_remaining; }

    /// Returns whether these items end a frame.
    bool advance(size_t items) {
        if (!d_remaining)
            return false;
        d_remaining -= items;
        return !d_remaining;
    }

private:
    bool d_tagged = false;
    uint64_t d_remaining = 0;
};

} // namespace gr::oqam
