#pragma once

#include "frame_cursor.h"

#include <gnuradio/oqam/blocks.h>

#include <mutex>
#include <optional>

namespace gr::oqam {

/// When a frame gets the tag `oqam_true_taps`. A Time Sink prints all of it over the signal.
enum class publishing { never, always, for_a_probe };

/// The fading_channel block, with the controls that only Python has.
class fading_block : public fading_channel {
public:
    /// With `independent_frames`, a frame's fading and noise depend only on the seed and its
    /// number.
    fading_block(const kernel::fading_settings& settings, publishing publish,
                 bool independent_frames);

    void set_relative_noise(double variance) override;
    void set_normalized_doppler(double cycles_per_sample) override;
    /// Another channel between the same antennas, from the next frame on. Noise and Doppler stay.
    void set_paths(const kernel::fading_settings& settings);

    bool start() override;
    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    size_t switch_paths(complex* const* out);
    void start_frame(uint64_t position, uint64_t out_position);
    void publish_taps(uint64_t out_position, size_t training_time);
    void forward_tags(uint64_t position, uint64_t out_position, size_t count);

    std::mutex d_mutex;
    std::unique_ptr<kernel::fading_channel> d_channel, d_next_channel;
    publishing d_publishing;
    bool d_publishes = false, d_has_independent_frames;
    uint64_t d_frames_started = 0;
    double d_relative_noise, d_doppler, d_symbol_energy = 1;
    frame_cursor d_frames;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::oqam
