#include "fading_block.h"
#include "blocks/stages/format_watch.h"
#include "kernel/dsp/random.h"
#include "wiring.h"

namespace gr::oqam {

namespace {
// The kernel itself uses the streams before this one.
constexpr uint64_t first_frame_stream = 1 + kernel::max_antennas;
} // namespace

fading_block::fading_block(const kernel::fading_settings& settings, publishing publish,
                           bool independent_frames)
    : fading_channel("oqam_fading_channel", antenna_ports(settings.tx_antennas, sizeof(complex)),
                     antenna_ports(settings.rx_antennas, sizeof(complex))),
      d_channel(std::make_unique<kernel::fading_channel>(settings)), d_publishing(publish),
      d_has_independent_frames(independent_frames), d_relative_noise(settings.noise_variance),
      d_doppler(settings.doppler) {
    set_tag_propagation_policy(TPP_DONT);
    set_min_noutput_items(settings.lookahead + 1);
    enlarge_output_buffers(*this);
}

void fading_block::set_relative_noise(double variance) {
    std::lock_guard lock(d_mutex);
    d_channel->set_noise_variance(variance * d_symbol_energy);
    d_relative_noise = variance;
}

void fading_block::set_normalized_doppler(double cycles_per_sample) {
    std::lock_guard lock(d_mutex);
    if (!d_has_independent_frames || !d_frames.remaining())
        d_channel->set_doppler(cycles_per_sample);
    d_doppler = cycles_per_sample;
}

void fading_block::set_paths(const kernel::fading_settings& settings) {
    auto next = std::make_unique<kernel::fading_channel>(settings);
    std::lock_guard lock(d_mutex);
    kernel::require(settings.tx_antennas == d_channel->settings().tx_antennas &&
                        settings.rx_antennas == d_channel->settings().rx_antennas,
                    "the antennas cannot change");
    d_next_channel = std::move(next);
}

bool fading_block::start() {
    d_publishes = d_publishing == publishing::for_a_probe ? leads_to(*this, "oqam_channel_probe")
                                                          : d_publishing == publishing::always;
    return true;
}

void fading_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), 1);
}

int fading_block::general_work(int space, gr_vector_int& available,
                               gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    std::lock_guard lock(d_mutex);
    if (d_next_channel && !d_frames.remaining())
        return switch_paths(pointers<complex>(outputs).data());
    const uint64_t position = nitems_read(0);
    const size_t most = std::min(fewest(available), space - d_channel->pending());
    get_tags_in_range(d_tags, 0, position, position + most);
    const auto run = d_frames.look(d_tags, position, most);
    // The two counts part when unlock() sets both to 0 while samples are pending.
    const uint64_t out_position = nitems_written(0) + d_channel->pending();

    size_t written = 0;
    if (run.starts) {
        written = d_channel->drain(pointers<complex>(outputs).data());
        start_frame(position, out_position);
    }
    written += d_channel->process(pointers<const complex>(inputs).data(), run.items,
                                  pointers<complex>(outputs, written).data());
    if (d_frames.advance(run.items))
        written += d_channel->drain(pointers<complex>(outputs, written).data());
    forward_tags(position, out_position, run.items);
    consume_each(run.items);
    return written;
}

/// Returns how many samples the old channel still had to write.
size_t fading_block::switch_paths(complex* const* out) {
    const size_t written = d_channel->drain(out);
    d_channel = std::move(d_next_channel);
    d_channel->set_doppler(d_doppler);
    d_channel->set_noise_variance(d_relative_noise * d_symbol_energy);
    set_min_noutput_items(d_channel->settings().lookahead + 1);
    return written;
}

void fading_block::start_frame(uint64_t position, uint64_t out_position) {
    const uint64_t number = d_frames_started++;
    if (d_has_independent_frames) {
        kernel::random_stream seeds(d_channel->settings().seed, first_frame_stream + number);
        d_channel->set_doppler(d_doppler);
        d_channel->restart(seeds.bits());
    } else if (d_doppler == 0 && number) {
        d_channel->redraw();
    }
    size_t training_time = 0;
    for (const gr::tag_t& tag : d_tags) {
        if (tag.offset != position)
            continue;
        if (const auto stamp = format_stamp::of(tag))
            training_time = std::max(0L, stamp->training_time);
        if (pmt::eq(tag.key, tags::symbol_energy) && pmt::is_real(tag.value) &&
            pmt::to_double(tag.value) > 0)
            d_symbol_energy = pmt::to_double(tag.value);
    }
    d_channel->set_noise_variance(d_relative_noise * d_symbol_energy);
    if (d_publishes)
        publish_taps(out_position, training_time);
}

void fading_block::publish_taps(uint64_t out_position, size_t training_time) {
    const auto& settings = d_channel->settings();
    const auto taps = d_channel->taps_after(training_time);
    const auto value = pmt::make_tuple(pmt::from_long(-long(settings.lookahead)),
                                       pmt::init_c32vector(taps.size(), taps));
    for (size_t rx = 0; rx < settings.rx_antennas; ++rx)
        add_item_tag(rx, out_position, tags::true_taps, value);
}

void fading_block::forward_tags(uint64_t position, uint64_t out_position, size_t count) {
    const auto& settings = d_channel->settings();
    for (size_t rx = 0; rx < settings.rx_antennas; ++rx) {
        get_tags_in_range(d_tags, rx % settings.tx_antennas, position, position + count);
        for (gr::tag_t& tag : d_tags) {
            tag.offset += out_position - position;
            add_item_tag(rx, tag);
        }
    }
}

fading_channel::sptr fading_channel::make(const kernel::fading_settings& settings, bool publish) {
    return gnuradio::make_block_sptr<fading_block>(
        settings, publish ? publishing::always : publishing::never, false);
}

} // namespace gr::oqam
