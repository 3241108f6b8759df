#pragma once

#include "blocks/frame_cursor.h"
#include "format_watch.h"
#include "kernel/detect/one_tap.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/channel_state.h"

#include <atomic>

namespace gr::oqam {

/// The one-tap equaliser as a stream, for frames whose data follows one preamble.
class one_tap_block : public gr::block, public format_watch {
public:
    /// `mask` is 1 on the active subcarriers. `leak` is what the preamble puts on the first data
    /// symbols, as [symbol][tx][M].
    one_tap_block(size_t rx_antennas, size_t tx_antennas, kernel::one_tap::rule rule,
                  size_t preamble_symbols, std::vector<float> mask, std::vector<complex> leak);

    /// Takes effect at the next frame.
    void set_rule(kernel::one_tap::rule rule) { d_rule = rule; }

    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    bool start_frame(uint64_t position);
    bool design(const pmt::pmt_t& estimates);
    void equalize(const complex* const* received, float* const* out);

    kernel::one_tap d_equalizer;
    std::atomic<kernel::one_tap::rule> d_rule;
    size_t d_preamble_symbols;
    std::vector<float> d_mask;
    kernel::training_leak d_leak;
    kernel::channel_state d_channel;
    kernel::aligned_vector<complex> d_equalized;
    frame_cursor d_frames;
    std::vector<gr::tag_t> d_tags, d_frame_tags;
    bool d_usable = false;
    uint64_t d_symbol = 0, d_dropped = 0;
};

} // namespace gr::oqam
