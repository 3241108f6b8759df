#pragma once

#include <gnuradio/oqam/kernel/filter_banks.h>

#include <mutex>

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

/// FFTW's planner is not thread safe. Beside GNU Radio's FFT blocks, we must take their lock.
void share_planner_lock(std::mutex& lock);
/// Call it once in a process that may fork.
void guard_planner_across_forks();

} // namespace gr::oqam::kernel
