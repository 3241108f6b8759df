#pragma once

#include <cstddef>
#include <ctime>

/// The CPU seconds that this thread takes to do the work so many times.
template <class Work>
double timed(size_t repeats, Work work) {
    const auto now = [] {
        timespec time;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        return time.tv_sec + 1e-9 * time.tv_nsec;
    };
    const double start = now();
    for (size_t i = 0; i < repeats; ++i)
        work();
    return now() - start;
}
