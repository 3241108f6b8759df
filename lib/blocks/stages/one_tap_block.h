#pragma once

#include "blocks/frame_cursor.h"
#include "format_watch.h"
#include "one_tap_equalizer.h"

namespace gr::oqam {

/// The one-tap equaliser as a stream, so that no frame has to be held.
class one_tap_block : public gr::block, public format_watch {
public:
    explicit one_tap_block(std::shared_ptr<one_tap_equalizer> equalizer);

    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    bool start_frame(uint64_t position);

    std::shared_ptr<one_tap_equalizer> d_equalizer;
    frame_cursor d_frames;
    std::vector<gr::tag_t> d_tags, d_frame_tags;
    bool d_usable = false;
    uint64_t d_symbol = 0, d_dropped = 0;
};

} // namespace gr::oqam
