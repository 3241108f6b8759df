#include "kernel/dsp/fft.h"

#include <gnuradio/fft/fft.h>

namespace gr::oqam {

namespace {
// Wherever the blocks are loaded, GNU Radio's own may plan transforms too.
[[maybe_unused]] const bool is_shared =
    (kernel::share_planner_lock(gr::fft::planner::mutex()), true);
} // namespace

} // namespace gr::oqam
