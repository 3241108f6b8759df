#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <deque>

namespace gr::oqam {

/// Knows which packets are still in a block's first output buffer, which a restart empties.
class unread_packets {
public:
    explicit unread_packets(gr::block& block) : d_block(block) {}

    /// `end` is the item after the packet's last.
    void add(uint64_t end) {
        const uint64_t buffer_items = d_block.detail()->output(0)->bufsize();
        while (!d_ends.empty() && d_ends.front() + buffer_items < d_block.nitems_written(0))
            d_ends.pop_front();
        d_ends.push_back(end);
    }

    /// Only while the block's thread rests.
    size_t count() const {
        if (d_ends.empty() || !d_block.detail())
            return 0;
        const auto buffer = d_block.detail()->output(0);
        uint64_t read = buffer->nitems_written();
        for (size_t index = 0; index < buffer->nreaders(); ++index)
            read = std::min<uint64_t>(read, buffer->reader(index)->nitems_read());
        return d_ends.end() - std::upper_bound(d_ends.begin(), d_ends.end(), read);
    }

    void clear() { d_ends.clear(); }

private:
    gr::block& d_block;
    std::deque<uint64_t> d_ends;
};

} // namespace gr::oqam
