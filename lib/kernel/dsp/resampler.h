#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// resample() reads so many samples on each side of a place.
constexpr size_t resampler_reach = 16;

/// out[i] = in(first + i * step), for a step close to 1. It interpolates with a windowed sinc,
/// whose error stays below -55 dB up to 0.43 of the sample rate.
void resample(const complex* in, double first, double step, size_t count, complex* out);

} // namespace gr::oqam::kernel
