#pragma once

#include "burst_decoder.h"
#include "task_pool.h"

namespace gr::oqam::link {

/// One user's reports, kept in order while other threads still decode the payloads of some.
///
/// The search does not wait for a payload. It assumes that the frame will hold, and goes on from
/// its end. If that proves wrong, all that was found since is dropped and searched for again.
class report_queue {
public:
    /// A frame whose header has held.
    struct handed_over {
        std::unique_ptr<burst_decoder> decoder;
        int64_t horizon;           ///< of the search, when it found the frame
        int64_t assumed_position;  ///< from which the search has gone on
        int64_t earliest_position; ///< from before this, it would find the same frame again
    };
    struct entry {
        report made;
        handed_over frame{}; ///< with no decoder if the user_receiver made the report itself
    };

    /// So many `users` have a queue on this pool.
    report_queue(task_pool& pool, size_t users);
    report_queue(const report_queue&) = delete;
    ~report_queue() { clear(); }

    bool is_empty() const { return d_entries.empty(); }
    /// The earliest of the frames' horizons.
    int64_t horizon() const;

    void push(report made);
    void push(handed_over frame);
    /// The oldest entry, if it is ready. It waits for that if `must_wait`, or if the queue is full.
    std::optional<entry> pop(bool must_wait);
    void clear();

private:
    struct slot : entry {
        std::future<void> decoding;
    };

    task_pool& d_pool;
    std::deque<slot> d_entries;
    /// It grows while frames hold, so that little work is dropped while they fail.
    size_t d_most_entries = 0;
    size_t d_limit; ///< up to which d_most_entries grows
};

} // namespace gr::oqam::link
