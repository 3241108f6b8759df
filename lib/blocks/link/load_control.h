#pragma once

#include "kernel/link/rx/retry_policy.h"

#include <gnuradio/block.h>

#include <chrono>

namespace gr::oqam {

/// Whether a clock sets the pace of a block's samples: a radio, a network stream or a Throttle.
/// Of a source written in Python nothing is known, and it counts as `python_is_paced` says.
bool is_paced(gr::block& reader, bool python_is_paced);

/// Measures the share of the time that a receiver works, and says how much it may spend on retries.
class load_control {
public:
    using clock = std::chrono::steady_clock;

    void note_work(clock::time_point start, clock::time_point end);
    /// Over about the last second, from 0 to 1.
    double load() const { return d_busy / (d_total + 1e-9); }
    link::effort affordable() const;

private:
    clock::time_point d_last_end{};
    double d_busy = 0, d_total = 0, d_backlog = 0; ///< in seconds
};

} // namespace gr::oqam
