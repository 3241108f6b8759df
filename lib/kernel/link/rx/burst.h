#pragma once

#include "kernel/dsp/impulse_blanker.h"
#include "kernel/estimation/radio_model.h"
#include "kernel/link/format/cell_map.h"
#include "kernel/sync/acquisition.h"
#include "kernel/sync/sync_design.h"

namespace gr::oqam::link {

/// Samples so much stronger than usual are impulses. Some preambles are peaks by design, and reach
/// into the first symbols after them.
inline float peak_ratio_at(size_t symbol, const frame_design& design, float training_peak_ratio) {
    const size_t past_training = design.samples_for(design.training_symbols());
    return symbol * design.hop() < past_training ? training_peak_ratio : kernel::data_peak_ratio;
}

/// The samples of one acquired frame, as far as it is known to reach. Symbols count from the
/// frame's first.
class burst {
public:
    burst(const frame_design& design, const kernel::sync_design& sync,
          const kernel::sample_buffer& stream)
        : d_design(design), d_sync(sync), d_shared(stream), d_own(stream.antennas()) {}

    void start(kernel::acquisition found) {
        d_acquired = std::move(found);
        d_is_detached = doubts_training = false;
        rewind();
    }
    /// Forgets what was learnt of the radios since the training.
    void rewind() {
        d_slip = 0;
        keep_steps(0);
    }
    /// No further in all than a clock could.
    bool can_move_by(int64_t delay) const {
        return !delay || std::abs(d_slip + d_delay + delay) <= most_slip(d_symbols);
    }
    /// The first so many of the radio model, whose delay then moves the frame's end.
    void keep_steps(size_t steps) {
        radio.keep(steps);
        d_delay = radio.latest().delay;
    }
    void set_image(const kernel::per_antenna& ratios) { d_acquired.image = ratios; }
    /// Goes on with a copy of this part of the stream, which another thread may then read.
    void detach(int64_t first, int64_t end) {
        d_own.copy(d_shared, first, end);
        d_is_detached = true;
    }
    /// Lengthens that copy.
    void add_silence(size_t count) { d_own.append(nullptr, 0, count); }
    /// The header tells how long the frame is. Until then it ends with the header.
    void set_symbols(size_t symbols) { d_symbols = symbols; }
    /// Follows the sample clock's drift.
    void slip(int64_t samples) { d_slip += samples; }

    const kernel::acquisition& acquired() const { return d_acquired; }
    const kernel::sample_buffer& stream() const { return d_is_detached ? d_own : d_shared; }
    int64_t slipped() const { return d_slip; }
    size_t antennas() const { return d_own.antennas(); }
    size_t symbols() const { return d_symbols; }
    /// Samples from the frame's start to the end of so many symbols.
    size_t length_of(size_t symbols) const {
        return d_design.samples_for(symbols) + d_slip + d_delay;
    }
    int64_t end_of(size_t symbols) const {
        return d_acquired.start + int64_t(length_of(symbols) - d_sync.faint_tail);
    }
    int64_t end() const { return end_of(d_symbols); }

    /// The nearest slip that no clock's drift up to this symbol could exceed. Reading there stays
    /// within what the stream holds.
    int64_t bounded_slip(int64_t slip, size_t symbol) const {
        return std::clamp(slip, -most_slip(symbol), most_slip(symbol));
    }
    int64_t most_slip(size_t symbol) const {
        return d_design.hop() + symbol * d_design.hop() / 500;
    }

    /// Whether read() has all that it will ever get of these samples.
    bool has(int64_t first_symbol, size_t count) const {
        return stream().end() >=
               std::min(end(), position_of(first_symbol) + d_delay + int64_t(count));
    }

    /// `count` corrected samples [rx][sample] from the start of a symbol on, with the radio model
    /// undone, and then a further phase, slope and delay. Zeros stand in for lost samples, and
    /// after the end, whether or not the stream goes on there.
    matrix<complex>& read(int64_t first_symbol, size_t count, double phase = 0, double slope = 0,
                          int64_t later = 0);

    /// The share of I and Q values that sit at the peak, in so many symbols.
    float clipped_share(size_t symbols) const;

    /// Its time counts from the acquired start. A step that is added here is on trial until
    /// keep_steps().
    kernel::radio_model radio;
    /// The first pilots disagreed with the training, as they do after a step within it.
    bool doubts_training = false;

private:
    int64_t position_of(int64_t symbol) const {
        return d_acquired.start + d_slip + symbol * int64_t(d_design.hop());
    }

    const frame_design& d_design;
    const kernel::sync_design& d_sync;
    const kernel::sample_buffer& d_shared;
    kernel::sample_buffer d_own;
    bool d_is_detached = false;
    size_t d_symbols = 0, d_capacity = 0;
    kernel::acquisition d_acquired;
    int64_t d_slip = 0, d_delay = 0;
    matrix<complex> d_samples;
};

} // namespace gr::oqam::link
