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

/// Timed plans make a receiver a few percent faster. With many subcarriers, timing them would also
/// take several times as long as all else in building it.
inline planning receiver_planning(size_t subcarriers) {
    return subcarriers < 1024 ? planning::timed : planning::reproducible;
}

/// The first size from `least` on that is 2^k or 3/4 of it, with 2^k at least `first_power`.
inline size_t quick_fft_size(size_t least, size_t first_power) {
    size_t size = first_power;
    while (size < least)
        size *= 2;
    return size / 4 * 3 >= least ? size / 4 * 3 : size;
}

} // namespace gr::oqam::kernel
