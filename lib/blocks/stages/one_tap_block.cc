#include "one_tap_block.h"
#include "estimate_tag.h"

namespace gr::oqam {

one_tap_block::one_tap_block(size_t rx_antennas, size_t tx_antennas, kernel::one_tap::rule rule,
                             size_t preamble_symbols, std::vector<float> mask,
                             std::vector<complex> leak)
    : gr::block("oqam_equalizer", antenna_ports(rx_antennas, mask.size() * sizeof(complex)),
                antenna_ports(tx_antennas, mask.size() * sizeof(float))),
      d_equalizer(mask.size(), rx_antennas, tx_antennas, rule), d_rule(rule),
      d_preamble_symbols(preamble_symbols), d_mask(std::move(mask)),
      d_leak(std::move(leak), tx_antennas, d_mask.size()),
      d_channel(d_mask.size(), rx_antennas, tx_antennas), d_equalized(d_mask.size()) {
    set_tag_propagation_policy(TPP_DONT);
    enlarge_output_buffers(*this);
}

void one_tap_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), 1);
}

int one_tap_block::general_work(int space, gr_vector_int& available,
                                gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    const uint64_t position = nitems_read(0);
    const size_t most = std::min<size_t>(fewest(available), space), size = d_mask.size();
    get_tags_in_range(d_tags, 0, position, position + most);
    watch_formats(d_tags);
    const auto run = d_frames.look(d_tags, position, most);
    if (run.starts)
        d_usable = start_frame(position);
    size_t written = 0;
    if (d_usable && !d_frames.between_frames()) {
        for (size_t item = 0; item < run.items; ++item, ++d_symbol) {
            if (d_symbol < d_preamble_symbols)
                continue;
            if (d_symbol == d_preamble_symbols)
                for (const gr::tag_t& tag : d_frame_tags)
                    for (size_t tx = 0; tx < outputs.size(); ++tx)
                        add_item_tag(tx, nitems_written(0) + written, tag.key, tag.value);
            equalize(pointers<const complex>(inputs, item * size).data(),
                     pointers<float>(outputs, written++ * size).data());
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
            designed = design(tag.value);
            continue;
        }
        if (frame_cursor::is_length(tag))
            tag.value = pmt::from_long(pmt::to_long(tag.value) - long(d_preamble_symbols));
        d_frame_tags.push_back(tag);
    }
    return designed;
}

bool one_tap_block::design(const pmt::pmt_t& estimates) {
    if (!read_estimate_tag(estimates, d_mask, d_channel))
        return false;
    d_channel.add_error_to_noise();
    d_equalizer.set_rule(d_rule);
    d_equalizer.design(d_channel.response, d_channel.noise);
    return true;
}

void one_tap_block::equalize(const complex* const* received, float* const* out) {
    for (size_t tx = 0; tx < d_equalizer.tx_antennas; ++tx) {
        d_equalizer.apply(received, tx, d_equalized.data());
        d_leak.remove(d_symbol - d_preamble_symbols, tx, d_equalized.data());
        const float* values = reinterpret_cast<const float*>(d_equalized.data());
        float* __restrict cells = out[tx];
        for (size_t m = 0, size = d_mask.size(); m < size; ++m)
            cells[m] = values[2 * m];
    }
}

} // namespace gr::oqam
