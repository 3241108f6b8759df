#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <utility>

namespace gr::oqam {

/// Gets a block one last call when its input ends.
///
/// The scheduler gives none, and by stop() nobody listens downstream. So the block leaves one item
/// that it has already used in each input buffer, and asks for it only once the input has ended.
class held_item {
public:
    explicit held_item(gr::block& block) : d_block(block) {}

    /// How many items at the start of the input are already used: 0 or 1.
    size_t count() const { return d_holds; }

    /// What forecast() must ask for, to be called with a fresh item or at the end.
    int wanted() const { return d_holds && !input_has_ended() ? 2 : 1; }

    bool input_has_ended() const {
        const auto detail = d_block.detail();
        for (int port = 0; port < detail->ninputs(); ++port) {
            const auto reader = detail->input(port);
            gr::thread::scoped_lock lock(*reader->mutex());
            if (reader->done() && size_t(reader->items_available()) <= count())
                return true;
        }
        return false;
    }

    /// Consumes `fresh` items, but holds the last of them back.
    void consume(size_t fresh) {
        if (fresh)
            d_block.consume_each(fresh - 1 + std::exchange(d_holds, true));
    }

    void release() {
        if (std::exchange(d_holds, false))
            d_block.consume_each(1);
    }

private:
    gr::block& d_block;
    bool d_holds = false;
};

} // namespace gr::oqam
