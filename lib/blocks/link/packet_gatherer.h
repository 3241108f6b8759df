#pragma once

#include <gnuradio/tags.h>

#include <functional>
#include <string>
#include <vector>

namespace gr::oqam {

/// Cuts a stream of bytes into packets, by its length tags. Every byte is delivered or counted.
class packet_gatherer {
public:
    struct listeners {
        std::function<void(const std::vector<uint8_t>&)> deliver;
        std::function<void(const std::string&reason)> drop, warn;
    };
    explicit packet_gatherer(listeners told) : d_told(std::move(told)) {}

    /// Takes bytes up to the end of one packet at most, and returns how many.
    /// `tags` are those of the `available` bytes from `position` on.
    size_t take(const uint8_t* bytes, size_t available, uint64_t position,
                const std::vector<gr::tag_t>& tags);

    /// No more bytes will come for the packet in hand, so it goes as it is.
    void finish_packet();

    /// A restart sets GNU Radio's item counts to 0. The stock Stream to Tagged Stream then writes
    /// no tags until it has caught up, so until the next tag, packets keep their last length.
    void expect_missing_tags() { d_tags_may_be_missing = true; }

private:
    void start_untagged();

    listeners d_told;
    std::vector<uint8_t> d_bytes;
    uint64_t d_length = 0, d_missing = 0;
    bool d_keeps = false, d_tags_may_be_missing = false;
};

} // namespace gr::oqam
