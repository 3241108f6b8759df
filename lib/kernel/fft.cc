#include "fft.h"
#include "common.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

#include <map>
#include <mutex>
#include <tuple>

namespace gr::oqam::kernel {

namespace {
constexpr double planning_seconds = 0.3;

fftwf_complex* for_fftw(const complex* values) {
    return reinterpret_cast<fftwf_complex*>(const_cast<complex*>(values));
}
} // namespace

fft::fft(size_t size, direction sign, planning plan) {
    // FFTW's planner is not thread safe, and GNU Radio's own blocks use it too.
    std::lock_guard lock(gr::fft::planner::mutex());
    static auto& plans = *new std::map<std::tuple<size_t, direction, planning>, fftwf_plan>;
    fftwf_plan& shared = plans[{size, sign, plan}];
    if (!shared) {
        // An estimated plan would otherwise depend on what was timed before it.
        if (plan == planning::reproducible)
            fftwf_forget_wisdom();
        aligned_vector<complex> in(size), out(size);
        fftwf_set_timelimit(planning_seconds);
        shared = fftwf_plan_dft_1d(size, for_fftw(in.data()), for_fftw(out.data()), sign,
                                   plan == planning::timed ? FFTW_MEASURE : FFTW_ESTIMATE);
        fftwf_set_timelimit(FFTW_NO_TIMELIMIT);
        if (!shared)
            throw std::runtime_error("FFTW has no plan for size " + std::to_string(size));
    }
    d_plan = shared;
}

void fft::operator()(const complex* in, complex* out) const {
    fftwf_execute_dft(d_plan, for_fftw(in), for_fftw(out));
}

} // namespace gr::oqam::kernel
