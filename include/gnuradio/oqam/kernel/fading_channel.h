#pragma once

#include <gnuradio/oqam/api.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::oqam::kernel {

enum class path_kind {
    rayleigh,      ///< complex Gaussian gain, Jakes spectrum
    line_of_sight, ///< constant modulus, random phase, 0.7 of the Doppler shift
    fixed          ///< gain 1, from each transmit antenna to its own receive antenna
};

struct fading_path {
    path_kind kind = path_kind::rayleigh;
    size_t first_tap = 0;
    std::vector<float> shape; ///< the path's impulse response at unit gain, from first_tap on
};

struct fading_settings {
    size_t tx_antennas = 1;
    size_t rx_antennas = 1;
    std::vector<fading_path> paths;
    /// The tap of zero delay. Earlier taps are the precursors of fractional delays.
    size_t lookahead = 0;
    /// Square root of the correlation of the links, [rx * tx][rx * tx]. Empty: none.
    std::vector<float> mixing;
    double doppler = 0; ///< cycles per sample
    double noise_variance = 0;
    uint64_t seed = 0;
};

/// Tapped delay line with Gaussian noise. Output sample k lines up with input sample k, and does
/// not depend on how the input is cut into calls.
class OQAM_API fading_channel {
public:
    explicit fading_channel(const fading_settings& settings);
    ~fading_channel();

    const fading_settings& settings() const;
    void set_doppler(double cycles_per_sample);
    void set_noise_variance(double variance);

    /// Forgets all input, and draws the first channel of this seed.
    void restart(uint64_t seed);
    /// Draws an independent channel.
    void redraw();
    /// The impulse response at the next output sample, as [rx][tx][tap].
    std::vector<complex> taps();
    /// The same, so many samples later, or earlier if negative.
    std::vector<complex> taps_after(double samples);

    /// Returns the samples written, at most `count`: `lookahead` inputs stay pending.
    size_t process(const complex* const* in, size_t count, complex* const* out);
    size_t pending() const;
    /// Writes the pending samples as if silence followed, and returns how many.
    size_t drain(complex* const* out);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::oqam::kernel
