#include "frame_cursor.h"

#include <gnuradio/oqam/blocks.h>

#include <mutex>

namespace gr::oqam {

namespace {

class fading_channel_impl : public fading_channel {
public:
    fading_channel_impl(const kernel::fading_settings& settings, bool publish)
        : fading_channel("oqam_fading_channel",
                         antenna_ports(settings.tx_antennas, sizeof(complex)),
                         antenna_ports(settings.rx_antennas, sizeof(complex))),
          d_channel(settings), d_publish(publish), d_relative_noise(settings.noise_variance) {
        set_tag_propagation_policy(TPP_DONT);
        set_min_noutput_items(settings.lookahead + 1);
        enlarge_output_buffers(*this);
    }

    void set_relative_noise(double variance) override {
        std::lock_guard lock(d_mutex);
        d_channel.set_noise_variance(variance * d_symbol_energy);
        d_relative_noise = variance;
    }

    void set_normalized_doppler(double cycles_per_sample) override {
        std::lock_guard lock(d_mutex);
        d_channel.set_doppler(cycles_per_sample);
    }

    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        std::lock_guard lock(d_mutex);
        const uint64_t position = nitems_read(0);
        const size_t most = std::min(fewest(available), space - d_channel.pending());
        get_tags_in_range(d_tags, 0, position, position + most);
        const auto run = d_frames.look(d_tags, position, most);
        // The two counts part when unlock() sets both to 0 while samples are pending.
        const uint64_t out_position = nitems_written(0) + d_channel.pending();

        size_t written = 0;
        if (run.starts) {
            written = d_channel.drain(pointers<complex>(outputs).data());
            start_frame(position, out_position);
        }
        written += d_channel.process(pointers<const complex>(inputs).data(), run.items,
                                     pointers<complex>(outputs, written).data());
        if (d_frames.advance(run.items))
            written += d_channel.drain(pointers<complex>(outputs, written).data());
        forward_tags(position, out_position, run.items);
        consume_each(run.items);
        return written;
    }

private:
    void start_frame(uint64_t position, uint64_t out_position) {
        const auto& settings = d_channel.settings();
        if (settings.doppler == 0 && !std::exchange(d_first_frame, false))
            d_channel.redraw();
        for (const gr::tag_t& tag : d_tags)
            if (tag.offset == position && pmt::eq(tag.key, tags::symbol_energy) &&
                pmt::is_real(tag.value) && pmt::to_double(tag.value) > 0)
                d_symbol_energy = pmt::to_double(tag.value);
        d_channel.set_noise_variance(d_relative_noise * d_symbol_energy);
        if (!d_publish)
            return;
        const auto taps = d_channel.taps();
        const auto value = pmt::make_tuple(pmt::from_long(-long(settings.lookahead)),
                                           pmt::init_c32vector(taps.size(), taps));
        for (size_t rx = 0; rx < settings.rx_antennas; ++rx)
            add_item_tag(rx, out_position, tags::true_taps, value);
    }

    void forward_tags(uint64_t position, uint64_t out_position, size_t count) {
        const auto& settings = d_channel.settings();
        for (size_t rx = 0; rx < settings.rx_antennas; ++rx) {
            get_tags_in_range(d_tags, rx % settings.tx_antennas, position, position + count);
            for (gr::tag_t& tag : d_tags) {
                tag.offset += out_position - position;
                add_item_tag(rx, tag);
            }
        }
    }

    std::mutex d_mutex;
    kernel::fading_channel d_channel;
    bool d_publish, d_first_frame = true;
    double d_relative_noise, d_symbol_energy = 1;
    frame_cursor d_frames;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

fading_channel::sptr fading_channel::make(const kernel::fading_settings& settings, bool publish) {
    return gnuradio::make_block_sptr<fading_channel_impl>(settings, publish);
}

} // namespace gr::oqam
