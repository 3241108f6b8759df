#pragma once

#include "frame.h"
#include "kernel/detect/staggering.h"

/// The stages between QAM symbols and the filter banks. A `stamp` is their `oqam_format` tag.
namespace gr::oqam {

/// Pairs of rows go to the antennas in turn. Zeros fill the last.
class staggering_stage : public native_stage {
public:
    staggering_stage(kernel::staggering places, size_t antennas, pmt::pmt_t stamp)
        : d_places(std::move(places)), d_antennas(antennas), d_stamp(std::move(stamp)) {}
    frame transform(frame symbols) override;

private:
    kernel::staggering d_places;
    size_t d_antennas;
    pmt::pmt_t d_stamp;
};

class destaggering_stage : public native_stage {
public:
    explicit destaggering_stage(kernel::staggering places) : d_places(std::move(places)) {}
    frame transform(frame cells) override;

private:
    kernel::staggering d_places;
};

/// For a frame that is one preamble and then nothing but data.
class preamble_stage : public native_stage {
public:
    /// `preamble` is [tx][symbol][M]. `mask` is 1 on the active subcarriers.
    preamble_stage(std::vector<complex> preamble, std::vector<float> mask, pmt::pmt_t stamp)
        : d_preamble(std::move(preamble)), d_mask(std::move(mask)), d_stamp(std::move(stamp)) {}
    frame transform(frame cells) override;

private:
    std::vector<complex> d_preamble;
    std::vector<float> d_mask;
    pmt::pmt_t d_stamp;
};

/// A frame for the QAM symbols in so many rows of cells per antenna, with the tags of `given`. Its
/// length leaves the padding out, but its rows have room for that.
frame symbols_frame(frame& given, size_t ports, size_t rows, size_t symbols_per_row);

} // namespace gr::oqam
