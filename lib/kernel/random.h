#pragma once

#include "common.h"

#include <gnuradio/xoroshiro128p.h>

#include <boost/random/normal_distribution.hpp>

namespace gr::oqam::kernel {

/// One of many independent streams of a seed.
class random_stream {
public:
    using result_type = uint64_t;

    random_stream(uint64_t seed, uint64_t stream) {
        seed = splitmix64_next(&seed) ^ (stream * 0xd1342543de82ef95);
        d_state[0] = splitmix64_next(&seed);
        d_state[1] = splitmix64_next(&seed);
    }

    static constexpr uint64_t min() { return 0; }
    static constexpr uint64_t max() { return UINT64_MAX; }
    uint64_t operator()() { return xoroshiro128p_next(d_state); }

    /// In [0, 1).
    double uniform() { return ((*this)() >> 11) * 0x1p-53; }

    /// Variance 1 in each of I and Q, by the ziggurat method, whose tails are exact.
    complex gaussian() {
        boost::random::normal_distribution<double> normal;
        const float real = normal(*this);
        return {real, float(normal(*this))};
    }

private:
    uint64_t d_state[2];
};

} // namespace gr::oqam::kernel
