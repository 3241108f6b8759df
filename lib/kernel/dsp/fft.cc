#include "fft.h"
#include "kernel/common.h"

#include <dlfcn.h>
#include <fftw3.h>
#include <pthread.h>

#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <tuple>

#if __has_include(<link.h>)
#include <link.h>
#endif

namespace gr::oqam::kernel {

namespace {
constexpr double planning_seconds = 0.3;
// Plans that first copy the input gain nothing here, and trying them triples the time.
constexpr unsigned timed_search = FFTW_MEASURE | FFTW_NO_INDIRECT_OP;

fftwf_complex* for_fftw(const complex* values) {
    return reinterpret_cast<fftwf_complex*>(const_cast<complex*>(values));
}

/// FFTW has one planner for the process, and GNU Radio's FFT blocks leave their settings in it.
/// While this lives, the planner uses one thread and knows nothing that was timed before. GNU Radio
/// sets its number of threads again for each plan.
class clean_planner {
public:
    clean_planner() {
        // As GNU Radio does. A planner that was made without this would refuse its wisdom file.
        fftwf_init_threads();
        d_wisdom = fftwf_export_wisdom_to_string();
        // FFTW's threads do not survive a fork.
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
    }

private:
    char* d_wisdom;
};

/// The path of GNU Radio's FFT library, if this process has loaded it.
std::string loaded_gnuradio_fft() {
    std::string path;
#if __has_include(<link.h>)
    const auto remember = [](dl_phdr_info* library, size_t, void* found) {
        if (std::strstr(library->dlpi_name, "libgnuradio-fft"))
            *static_cast<std::string*>(found) = library->dlpi_name;
        return 0;
    };
    dl_iterate_phdr(remember, &path);
#endif
    return path;
}

/// FFTW's planner is not thread safe, and GNU Radio's blocks use it too. The kernels do not link to
/// GNU Radio, so they look gr::fft::planner::mutex() up. Its type is Boost's in 3.10.1 and the
/// standard's later, and either is a pthread_mutex_t and nothing more.
std::unique_lock<std::mutex> lock_out_gnuradio() {
    static_assert(sizeof(std::mutex) == sizeof(pthread_mutex_t));
    const std::string path = loaded_gnuradio_fft();
    void* const library =
        path.empty() ? RTLD_DEFAULT : dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
    const auto mutex =
        reinterpret_cast<std::mutex& (*)()>(dlsym(library, "_ZN2gr3fft7planner5mutexEv"));
    return mutex ? std::unique_lock(mutex()) : std::unique_lock<std::mutex>();
}

std::mutex plans_lock;
// A child that was forked while another thread planned would find the lock taken for ever.
[[maybe_unused]] const int fork_guard = pthread_atfork(
    [] { plans_lock.lock(); }, [] { plans_lock.unlock(); }, [] { plans_lock.unlock(); });
} // namespace

fft::fft(size_t size, direction sign, planning plan) {
    const std::lock_guard lock(plans_lock);
    static auto& plans = *new std::map<std::tuple<size_t, direction, planning>, fftwf_plan>;
    fftwf_plan& shared = plans[{size, sign, plan}];
    if (!shared) {
        const auto others_wait = lock_out_gnuradio();
        const clean_planner planner;
        aligned_vector<complex> in(size), out(size);
        shared = fftwf_plan_dft_1d(size, for_fftw(in.data()), for_fftw(out.data()), sign,
                                   plan == planning::timed ? timed_search : FFTW_ESTIMATE);
        if (!shared)
            throw std::runtime_error("FFTW has no plan for size " + std::to_string(size));
    }
    d_plan = shared;
}

void fft::operator()(const complex* in, complex* out) const {
    fftwf_execute_dft(d_plan, for_fftw(in), for_fftw(out));
}

} // namespace gr::oqam::kernel
