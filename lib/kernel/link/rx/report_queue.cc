#include "report_queue.h"

namespace gr::oqam::link {

namespace {
// Enough that a thread never idles while the oldest frame takes longer than the others. With
// more, the frames that wait push each other out of the cache.
constexpr size_t entries_per_thread = 2;
} // namespace

report_queue::report_queue(task_pool& pool, size_t users)
    : d_pool(pool), d_limit(kernel::divided_up(entries_per_thread * pool.threads(), users)) {}

int64_t report_queue::horizon() const {
    for (const slot& each : d_entries)
        if (each.frame.decoder)
            return each.frame.horizon;
    return INT64_MAX;
}

void report_queue::push(report made) {
    d_entries.emplace_back().made = std::move(made);
}

void report_queue::push(handed_over frame) {
    // A deque leaves its elements where they are.
    slot& added = d_entries.emplace_back();
    added.frame = std::move(frame);
    added.decoding = d_pool.start([&added] { added.made = added.frame.decoder->finish_alone(); });
}

std::optional<report_queue::entry> report_queue::pop(bool must_wait) {
    if (d_entries.empty())
        return std::nullopt;
    if (slot& oldest = d_entries.front(); oldest.decoding.valid()) {
        if (!must_wait && d_entries.size() <= d_most_entries && !has_ended(oldest.decoding))
            return std::nullopt;
        d_pool.wait(oldest.decoding);
        d_most_entries = std::min(d_most_entries + 1, d_limit);
    }
    slot taken = std::move(d_entries.front());
    d_entries.pop_front();
    if (taken.decoding.valid())
        taken.decoding.get(); // throws what the decoder did
    return entry{std::move(taken.made), std::move(taken.frame)};
}

void report_queue::clear() {
    for (const slot& each : d_entries)
        if (each.decoding.valid())
            d_pool.wait(each.decoding);
    d_entries.clear();
    d_most_entries = 0;
}

} // namespace gr::oqam::link
