#pragma once

#include <gnuradio/oqam/kernel/filter_banks.h>

struct fftwf_plan_s;

namespace gr::oqam::kernel {

/// An unscaled, out-of-place FFTW transform between aligned arrays. Plans are shared by the whole
/// process and need no wisdom file.
class fft {
public:
    enum direction { forward = -1, inverse = 1 };
    fft(size_t size, direction sign, planning plan);
    void operator()(const complex* in, complex* out) const;

private:
    fftwf_plan_s* d_plan;
};

} // namespace gr::oqam::kernel
