#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// One of many independent streams of a seed: xoroshiro128+, seeded by SplitMix64.
///
/// A seed must keep its numbers in every release. The standard library's distributions differ
/// between compilers, so they are not used.
class random_stream {
public:
    random_stream(uint64_t seed, uint64_t stream);

    uint64_t bits();

    /// In [0, 1).
    double uniform();

    /// Variance 1 in each of I and Q.
    complex gaussian();

private:
    uint64_t next();
    double normal();
    double normal_tail(double start);
    double exponential();

    uint64_t d_state[2];
};

} // namespace gr::oqam::kernel
