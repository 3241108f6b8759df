#pragma once

#include "kernel/dsp/random.h"

#include <gnuradio/oqam/kernel/fading_channel.h>

namespace gr::oqam::kernel {

/// The complex gain of every path of every link, through time.
class path_gains {
public:
    /// An independent draw, which moves `turns_per_step` Doppler cycles with each step().
    void draw(const fading_settings& settings, random_stream& random, double turns_per_step);
    /// Changes the speed of a moving draw without a jump.
    void set_speed(double turns_per_step);
    void step();
    /// As [path][rx * tx].
    void read(const fading_settings& settings, std::vector<complex>& gains) const;

private:
    struct ray {
        std::complex<double> phasor, turn;
        double direction_cosine;
    };
    std::vector<ray> d_rays;
    size_t d_rays_per_gain = 1;
};

} // namespace gr::oqam::kernel
