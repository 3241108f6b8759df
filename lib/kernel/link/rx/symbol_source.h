#pragma once

#include "burst.h"
#include "kernel/estimation/channel_state.h"
#include "kernel/estimation/drift_filter.h"

#include <functional>
#include <memory>

namespace gr::oqam::link {

using kernel::channel_state;

/// A few symbols on the subcarrier grid, before the one-tap equaliser.
struct symbol_block {
    symbol_block(size_t inputs, size_t capacity)
        : grid(inputs, capacity), weights(inputs, capacity) {}

    size_t first = 0, count = 0; ///< counted from the frame's first symbol
    matrix<complex> grid;        ///< [input][symbol * M]
    /// With `is_weighted`, a factor on the precision of each cell, as [tx][symbol * M].
    matrix<float> weights;
    bool is_weighted = false;
};

/// Turns a burst's samples into symbols. Every equaliser enters the link through this.
class symbol_source {
public:
    virtual ~symbol_source() = default;

    /// The rows of its grid: receive antennas, or streams that are already separated.
    virtual size_t inputs() const = 0;
    /// The noise of each input where no interferer is.
    virtual const float* noise_floors(const burst& frame) const = 0;
    /// Once the header's samples are there. Returns the channel that its symbols will show.
    virtual const channel_state& start(burst& frame, const channel_state& estimate) = 0;
    /// Whether it has the samples for these symbols, and for so many `more` if it can read again.
    virtual bool is_ready(const burst& frame, size_t first, size_t count, size_t more) const = 0;
    /// Whether it can read any symbols again at little cost, after the radio model has changed.
    virtual bool can_read_again() const = 0;
    /// Whether it has read this symbol's samples already, so that the burst must not slip now.
    virtual bool has_read(size_t symbol) const = 0;
    /// Fills the block, with impulses blanked. `phase` is the carrier's in the middle of the block,
    /// and is removed.
    virtual void read(burst& frame, const kernel::drift_filter& phase, symbol_block& block) = 0;
};

/// The analysis bank. Samples `training_peak_ratio` stronger than usual are not the training's.
std::unique_ptr<symbol_source> make_bank_source(const frame_design& design, size_t rx_antennas,
                                                float training_peak_ratio);

/// What an equaliser makes of some symbols: both are [tx][symbol * M].
struct soft_grid {
    matrix<complex> values;
    matrix<float> precision; ///< 1 / the variance of each value's real part
};

/// An equaliser that needs samples [rx][length]. It gives every whole symbol in them.
struct sample_equalizer {
    std::function<soft_grid(const matrix<complex>& samples, size_t length, const channel_state&)>
        run;
    /// Whether the samples must start with the frame. Otherwise any stretch of it will do.
    bool needs_frame_start = false;
};

std::unique_ptr<symbol_source> make_equalizer_source(const frame_design& design,
                                                     float training_peak_ratio,
                                                     sample_equalizer equalizer);

} // namespace gr::oqam::link
