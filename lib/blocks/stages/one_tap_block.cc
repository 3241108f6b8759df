#include "one_tap_block.h"

namespace gr::oqam {

one_tap_block::one_tap_block(std::shared_ptr<one_tap_equalizer> equalizer)
    : gr::block("oqam_equalizer",
                antenna_ports(equalizer->rx_antennas, equalizer->subcarriers * sizeof(complex)),
                antenna_ports(equalizer->tx_antennas, equalizer->subcarriers * sizeof(float))),
      d_equalizer(std::move(equalizer)) {
    set_tag_propagation_policy(TPP_DONT);
    enlarge_output_buffers(*this);
}

void one_tap_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), 1);
}

int one_tap_block::general_work(int space, gr_vector_int& available,
                                gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    const uint64_t position = nitems_read(0);
    const size_t most = std::min<size_t>(fewest(available), space);
    const size_t size = d_equalizer->subcarriers, preamble = d_equalizer->preamble_symbols;
    get_tags_in_range(d_tags, 0, position, position + most);
    watch_formats(d_tags);
    const auto run = d_frames.look(d_tags, position, most);
    if (run.starts)
        d_usable = start_frame(position);
    size_t written = 0;
    if (d_usable && !d_frames.between_frames()) {
        for (size_t item = 0; item < run.items; ++item, ++d_symbol) {
            if (d_symbol < preamble)
                continue;
            const auto received = pointers<const complex>(inputs, item * size);
            for (size_t tx = 0; tx < outputs.size(); ++tx) {
                if (d_symbol == preamble)
                    for (const gr::tag_t& tag : d_frame_tags)
                        add_item_tag(tx, nitems_written(0) + written, tag.key, tag.value);
                d_equalizer->equalize(received.data(), d_symbol - preamble, tx,
                                      static_cast<float*>(outputs[tx]) + written * size);
            }
            ++written;
        }
    } else if (++d_dropped, (d_dropped & (d_dropped - 1)) == 0) {
        d_logger->warn("dropped symbols that have no estimate for this format and these antennas; "
                       "put a Channel Estimator before the Analysis Bank");
    }
    d_frames.advance(run.items);
    consume_each(run.items);
    return written;
}

bool one_tap_block::start_frame(uint64_t position) {
    bool designed = false;
    d_symbol = 0;
    d_frame_tags.clear();
    for (gr::tag_t tag : d_tags) {
        if (tag.offset != position || pmt::eq(tag.key, tags::true_taps))
            continue;
        if (pmt::eq(tag.key, tags::estimates)) {
            designed = d_equalizer->start_frame(tag.value);
            continue;
        }
        if (frame_cursor::is_length(tag))
            tag.value =
                pmt::from_long(pmt::to_long(tag.value) - long(d_equalizer->preamble_symbols));
        d_frame_tags.push_back(tag);
    }
    return designed;
}

} // namespace gr::oqam
