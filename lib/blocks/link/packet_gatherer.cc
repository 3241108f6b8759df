#include "packet_gatherer.h"
#include "blocks/frame_cursor.h"
#include "kernel/link/format/header.h"

#include <limits>

namespace gr::oqam {

size_t packet_gatherer::take(const uint8_t* bytes, size_t available, uint64_t position,
                             const std::vector<gr::tag_t>& tags) {
    frame_cursor cursor;
    const auto run = cursor.look(tags, position, available);
    if (run.starts) {
        finish_packet();
        d_missing = d_length = cursor.remaining();
        d_tags_may_be_missing = false;
        d_keeps = d_length <= link::max_payload;
        if (!d_keeps)
            d_told.drop("it has more than the limit of 65535 bytes");
    } else if (!d_missing) {
        start_untagged();
    }
    const size_t count = std::min<uint64_t>(run.items, d_missing);
    if (d_keeps)
        d_bytes.insert(d_bytes.end(), bytes, bytes + count);
    d_missing -= count;
    if (!d_missing)
        finish_packet();
    return count;
}

void packet_gatherer::start_untagged() {
    // Lost bytes are counted in packets of the last length, or as one if there was none.
    d_missing = d_length ? d_length : std::numeric_limits<uint64_t>::max();
    d_keeps = d_tags_may_be_missing && d_length && d_length <= link::max_payload;
    if (!d_keeps)
        d_told.drop("its bytes came with no packet_len tag");
}

void packet_gatherer::finish_packet() {
    if (!d_bytes.empty()) {
        if (d_missing)
            d_told.warn("sent a short packet: only " + std::to_string(d_bytes.size()) + " of its " +
                        std::to_string(d_length) + " bytes came");
        d_told.deliver(d_bytes);
    }
    d_bytes.clear();
    d_missing = 0;
}

} // namespace gr::oqam
