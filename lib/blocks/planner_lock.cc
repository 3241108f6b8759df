#include <gnuradio/fft/fft.h>

namespace gr::oqam {

namespace {
// The blocks have their own copy of the kernels. All copies plan under GNU Radio's lock, which
// kernel/dsp/fft.cc finds only if its library is loaded. This call makes it so.
[[maybe_unused]] const auto& planner_lock = gr::fft::planner::mutex();
static_assert(sizeof(planner_lock) == sizeof(pthread_mutex_t));
} // namespace

} // namespace gr::oqam
