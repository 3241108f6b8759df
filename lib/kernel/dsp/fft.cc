#include "kernel/dsp/fft.h"
#include "kernel/common.h"

#include <fftw3.h>
#include <pthread.h>

#include <atomic>
#include <cstdlib>
#include <map>
#include <mutex>
#include <tuple>

namespace gr::oqam::kernel {

namespace {
constexpr double planning_seconds = 0.3;

fftwf_complex* for_fftw(const complex* values) {
    return reinterpret_cast<fftwf_complex*>(const_cast<complex*>(values));
}

/// FFTW has one planner for the process, and GNU Radio's FFT blocks leave their settings in it.
/// While this lives, the planner uses one thread and knows nothing that was timed before.
class clean_planner {
public:
    clean_planner()
        : d_threads(fftwf_planner_nthreads()), d_wisdom(fftwf_export_wisdom_to_string()) {
        // FFTW's threads do not survive a fork. Setting a count for the first time would also
        // reset the planner under the plans that exist, so a count of 1 is left alone.
        if (d_threads != 1)
            fftwf_plan_with_nthreads(1);
        fftwf_forget_wisdom();
        fftwf_set_timelimit(planning_seconds);
    }
    clean_planner(const clean_planner&) = delete;

    ~clean_planner() {
        fftwf_set_timelimit(FFTW_NO_TIMELIMIT);
        fftwf_forget_wisdom();
        if (d_wisdom)
            fftwf_import_wisdom_from_string(d_wisdom);
        std::free(d_wisdom);
        if (d_threads != 1)
            fftwf_plan_with_nthreads(d_threads);
    }

private:
    int d_threads;
    char* d_wisdom;
};

std::mutex own_planner_lock;
std::atomic<std::mutex*> planner_lock{&own_planner_lock};
} // namespace

void share_planner_lock(std::mutex& lock) {
    std::lock_guard waits_for_a_plan(own_planner_lock);
    planner_lock = &lock;
}

void guard_planner_across_forks() {
    // A child that was forked while another thread planned would find the lock taken for ever.
    static std::mutex* held;
    const auto release = [] { held->unlock(); };
    const auto take = [] {
        std::mutex* const lock = planner_lock;
        lock->lock();
        held = lock;
    };
    pthread_atfork(take, release, release);
}

fft::fft(size_t size, direction sign, planning plan) {
    std::lock_guard lock(*planner_lock);
    static auto& plans = *new std::map<std::tuple<size_t, direction, planning>, fftwf_plan>;
    fftwf_plan& shared = plans[{size, sign, plan}];
    if (!shared) {
        const clean_planner planner;
        aligned_vector<complex> in(size), out(size);
        shared = fftwf_plan_dft_1d(size, for_fftw(in.data()), for_fftw(out.data()), sign,
                                   plan == planning::timed ? FFTW_MEASURE : FFTW_ESTIMATE);
        if (!shared)
            throw std::runtime_error("FFTW has no plan for size " + std::to_string(size));
    }
    d_plan = shared;
}

void fft::operator()(const complex* in, complex* out) const {
    fftwf_execute_dft(d_plan, for_fftw(in), for_fftw(out));
}

} // namespace gr::oqam::kernel
