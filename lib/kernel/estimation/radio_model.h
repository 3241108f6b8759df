#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// From the sample `time` on, the radios turn the signal s into
///     gain * exp(j (phase + frequency * (t - time))) * s(t - delay).
/// A negative delay means that samples were lost, and a positive one that some came twice.
struct radio_step {
    int64_t time = 0, delay = 0;
    float gain = 1;
    double phase = 0, frequency = 0;
};

/// The radios' gain, phase and delay over a frame, as steps. A drift is a run of small ones.
class radio_model {
public:
    size_t steps() const { return d_states.size() - 1; }
    /// All steps together.
    const radio_step& latest() const { return d_states.back(); }

    /// On top of the steps so far, and no earlier than the last.
    void add(const radio_step& step) {
        const radio_step last = latest();
        const int64_t time = std::max(step.time, last.time);
        d_states.push_back({time, last.delay + step.delay, last.gain * step.gain,
                            phase_at(last, time) + phase_at(step, time),
                            last.frequency + step.frequency});
    }
    void keep(size_t steps) { d_states.resize(steps + 1); }

    /// Calls visit(first, count, state) for each stretch of `count` samples from `first` on, with
    /// the state's phase at the stretch's first sample. It leaves out the samples that were lost.
    template <class Visit>
    void for_each_stretch(int64_t first, size_t count, Visit visit) const {
        const auto starts_later = [](int64_t time, const radio_step& s) { return time < s.time; };
        auto next = std::upper_bound(d_states.begin() + 1, d_states.end(), first, starts_later);
        for (const int64_t end = first + count; first < end; ++next) {
            radio_step state = next[-1];
            const int64_t stop = next == d_states.end() ? end : std::min(end, next->time);
            if (next - 1 != d_states.begin())
                first = std::max(first, state.time + next[-2].delay - state.delay);
            state.phase = phase_at(state, first);
            if (first < stop)
                visit(first, size_t(stop - first), state);
            first = std::max(first, stop);
        }
    }

private:
    static double phase_at(const radio_step& step, int64_t time) {
        return step.phase + step.frequency * (time - step.time);
    }

    std::vector<radio_step> d_states{1};
};

} // namespace gr::oqam::kernel
