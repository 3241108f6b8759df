#include "blocks/frame_cursor.h"
#include "format_watch.h"

#include <gnuradio/oqam/blocks.h>
#include <gnuradio/oqam/kernel/filter_banks.h>

namespace gr::oqam {

namespace {

class analysis_bank_impl : public analysis_bank, public format_watch {
public:
    analysis_bank_impl(size_t subcarriers, const std::vector<float>& taps, size_t antennas)
        : analysis_bank("oqam_analysis_bank", antenna_ports(antennas, sizeof(complex)),
                        antenna_ports(antennas, subcarriers * sizeof(complex))) {
        for (size_t port = 0; port < antennas; ++port)
            d_banks.emplace_back(subcarriers, taps);
        set_tag_propagation_policy(TPP_DONT);
        enlarge_output_buffers(*this, 2 * buffer_bytes);
    }

    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const uint64_t position = nitems_read(0);
        get_tags_in_range(d_tags, 0, position, position + fewest(available));
        watch_formats(d_tags);
        const auto run = d_frames.look(d_tags, position, fewest(available));
        if (d_frames.between_frames()) {
            consume_each(run.items);
            return 0;
        }
        if (run.starts) {
            for (auto& bank : d_banks)
                bank.reset();
            d_held_tags.clear();
        }

        const size_t pending = d_banks[0].pending();
        const size_t count = std::min(run.items, d_banks[0].samples_for(space) - pending);
        hold_tags(position, count, pending);
        const auto in = pointers<const complex>(inputs);
        const auto out = pointers<complex>(outputs);
        size_t written = 0;
        for (size_t port = 0; port < d_banks.size(); ++port)
            written = d_banks[port].push(in[port], count, out[port]);
        release_tags(nitems_written(0) + written);
        d_frames.advance(count);
        consume_each(count);
        return written;
    }

private:
    // A tag moves to the symbol that starts in its hop. That symbol may never come.
    void hold_tags(uint64_t position, size_t count, size_t pending) {
        const size_t hop = d_banks[0].subcarriers() / 2;
        for (gr::tag_t tag : d_tags) {
            if (tag.offset >= position + count || pmt::eq(tag.key, tags::symbol_energy))
                continue;
            if (frame_cursor::is_length(tag))
                tag.value = pmt::from_long(d_banks[0].symbols_in(pmt::to_long(tag.value)));
            tag.offset = nitems_written(0) + (tag.offset - position + pending) / hop;
            d_held_tags.push_back(tag);
        }
    }

    void release_tags(uint64_t end) {
        const auto later = std::stable_partition(d_held_tags.begin(), d_held_tags.end(),
                                                 [=](const auto& tag) { return tag.offset < end; });
        for (auto tag = d_held_tags.begin(); tag != later; ++tag)
            for (size_t port = 0; port < d_banks.size(); ++port)
                add_item_tag(port, *tag);
        d_held_tags.erase(d_held_tags.begin(), later);
    }

    std::vector<kernel::analysis_bank> d_banks;
    frame_cursor d_frames;
    std::vector<gr::tag_t> d_tags, d_held_tags;
};

} // namespace

analysis_bank::sptr analysis_bank::make(size_t subcarriers, const std::vector<float>& taps,
                                        size_t antennas) {
    return gnuradio::make_block_sptr<analysis_bank_impl>(subcarriers, taps, antennas);
}

} // namespace gr::oqam
