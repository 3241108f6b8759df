#include "blocks/frame_cursor.h"
#include "format_watch.h"

#include <gnuradio/oqam/blocks.h>
#include <gnuradio/oqam/kernel/filter_banks.h>

namespace gr::oqam {

namespace {

// A real symbol of mean square 1 on each half of a QAM symbol.
constexpr double symbol_energy = 2;

class synthesis_bank_impl : public synthesis_bank, public format_watch {
public:
    synthesis_bank_impl(size_t subcarriers, const std::vector<float>& taps, size_t antennas)
        : synthesis_bank("oqam_synthesis_bank",
                         antenna_ports(antennas, subcarriers * sizeof(complex)),
                         antenna_ports(antennas, sizeof(complex))),
          d_hop(subcarriers / 2) {
        for (size_t port = 0; port < antennas; ++port)
            d_banks.emplace_back(subcarriers, taps);
        d_tail_length = d_banks[0].tail_length();
        d_spill = kernel::matrix<complex>(antennas, d_hop + d_tail_length);
        set_tag_propagation_policy(TPP_DONT);
        enlarge_output_buffers(*this);
    }

    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), d_spill_sent < d_spill_length ? 0 : 1);
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const auto in = pointers<const complex>(inputs);
        const auto out = pointers<complex>(outputs);
        if (d_spill_sent < d_spill_length)
            return write_spill(space, out.data());
        d_spill_sent = d_spill_length = 0;

        // At a second start GNU Radio shrinks the buffer, and it may then never have a hop free.
        const bool spills = size_t(space) < d_hop;
        const uint64_t position = nitems_read(0);
        const size_t most = spills ? 1 : std::min(fewest(available), space / d_hop);
        get_tags_in_range(d_tags, 0, position, position + most);
        watch_formats(d_tags);
        const auto run = d_frames.look(d_tags, position, most);
        if (d_frames.between_frames()) {
            consume_each(run.items);
            return 0;
        }
        if (run.starts && d_in_frame) {
            end_frame();
            return write_spill(space, out.data());
        }
        forward_tags(position, run.items);
        for (size_t port = 0; port < d_banks.size(); ++port)
            d_banks[port].push(in[port], run.items, spills ? d_spill[port] : out[port]);
        d_spill_length = spills ? d_hop : 0;
        d_in_frame |= run.items > 0;
        if (d_frames.advance(run.items))
            end_frame();
        consume_each(run.items);
        return spills ? write_spill(space, out.data()) : run.items * d_hop;
    }

private:
    void forward_tags(uint64_t position, size_t items) {
        for (gr::tag_t tag : d_tags) {
            if (tag.offset >= position + items)
                continue;
            const bool starts = frame_cursor::is_length(tag);
            if (starts)
                tag.value = pmt::from_long(pmt::to_long(tag.value) * d_hop + d_tail_length);
            tag.offset = nitems_written(0) + (tag.offset - position) * d_hop;
            for (size_t port = 0; port < d_banks.size(); ++port) {
                add_item_tag(port, tag);
                if (starts)
                    add_item_tag(port, tag.offset, tags::symbol_energy,
                                 pmt::from_double(symbol_energy));
            }
        }
    }

    void end_frame() {
        for (size_t port = 0; port < d_banks.size(); ++port)
            d_banks[port].flush(d_spill[port] + d_spill_length);
        d_spill_length += d_tail_length;
        d_in_frame = false;
    }

    size_t write_spill(size_t space, complex* const* out) {
        const size_t count = std::min(space, d_spill_length - d_spill_sent);
        for (size_t port = 0; port < d_banks.size(); ++port)
            std::copy_n(d_spill[port] + d_spill_sent, count, out[port]);
        d_spill_sent += count;
        return count;
    }

    size_t d_hop, d_tail_length, d_spill_length = 0, d_spill_sent = 0;
    bool d_in_frame = false;
    std::vector<kernel::synthesis_bank> d_banks;
    /// Samples that wait for room in the output: a frame's tail, or one hop.
    kernel::matrix<complex> d_spill;
    frame_cursor d_frames;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

synthesis_bank::sptr synthesis_bank::make(size_t subcarriers, const std::vector<float>& taps,
                                          size_t antennas) {
    return gnuradio::make_block_sptr<synthesis_bank_impl>(subcarriers, taps, antennas);
}

} // namespace gr::oqam
