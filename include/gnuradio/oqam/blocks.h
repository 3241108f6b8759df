#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oqam/api.h>
#include <gnuradio/oqam/kernel/fading_channel.h>

#include <memory>
#include <vector>

/// A frame starts at a `packet_len` tag, whose value is its length in items. A stream with no
/// such tag is one endless frame. With several antennas, the tags of port 0 count.
namespace gr::oqam {

/// Vectors of M complex values in, samples out. Flushes the tail of each frame.
class OQAM_API synthesis_bank : public gr::block {
public:
    using sptr = std::shared_ptr<synthesis_bank>;
    static sptr make(size_t subcarriers, const std::vector<float>& taps, size_t antennas = 1);

protected:
    using gr::block::block;
};

/// Samples in, vectors of M complex values out. Drops what lies between frames.
class OQAM_API analysis_bank : public gr::block {
public:
    using sptr = std::shared_ptr<analysis_bank>;
    static sptr make(size_t subcarriers, const std::vector<float>& taps, size_t antennas = 1);

protected:
    using gr::block::block;
};

/// Multipath fading and noise. Without Doppler, each frame gets a new channel.
class OQAM_API fading_channel : public gr::block {
public:
    using sptr = std::shared_ptr<fading_channel>;
    /// With `publish`, each frame's first sample gets the tag `oqam_true_taps`.
    static sptr make(const kernel::fading_settings& settings, bool publish = false);

    /// The noise variance, relative to the last `oqam_symbol_energy` tag, or to 1 before any.
    virtual void set_relative_noise(double variance) = 0;
    virtual void set_normalized_doppler(double cycles_per_sample) = 0;

protected:
    using gr::block::block;
};

} // namespace gr::oqam
