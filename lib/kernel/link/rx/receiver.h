#pragma once

#include "user_receiver.h"

namespace gr::oqam::link {

/// [user][frame version]
using estimator_table = std::vector<std::vector<timed_estimator>>;

struct receiver_design {
    size_t rx_antennas;
    double max_carrier_offset;                      ///< cycles per sample
    std::vector<std::vector<decoder_design>> users; ///< [user][frame version]
};

/// Owns the stream. Each user of the band has a user_receiver. No result depends on how the
/// stream is cut into calls.
///
/// With several threads, the user receivers run side by side, and so do the payloads of one user's
/// frames. A report may then come in a later call, but always in its user's order.
class receiver {
public:
    explicit receiver(const receiver_design& design, size_t threads = 1);

    size_t rx_antennas() const { return d_stream.antennas(); }
    const counters& counts() const { return d_counts; }

    /// Every frame whose sync field lies before this sample has been reported.
    int64_t horizon() const;

    /// Holds from now on, in all threads.
    void allow(effort most) { *d_allowed_effort = most; }

    /// They take effect at each user's next frame.
    void check(const estimator_table& estimators) const;
    void set_estimators(const estimator_table& estimators);

    /// Goes on where a receiver for the same users stands. It reads a frame in progress again.
    void take_over(const receiver& old);

    /// Appends the frames that these samples end, in the order of their ends.
    void process(const complex* const* in, size_t count, std::vector<report>& reports);
    /// Whether threads may hold back reports, which settle() then appends.
    bool is_unsettled() const { return d_is_unsettled; }
    void settle(std::vector<report>& reports);
    /// Finishes as if silence followed. Samples after that continue the positions.
    void flush(std::vector<report>& reports);

private:
    void restart(int64_t position);
    void listen(std::vector<report>& reports, bool settles);
    void gather(std::vector<report>& reports);

    std::shared_ptr<std::atomic<effort>> d_allowed_effort =
        std::make_shared<std::atomic<effort>>(effort::full);
    task_pool d_pool;
    kernel::sample_buffer d_stream;
    std::vector<std::unique_ptr<user_receiver>> d_users;
    std::vector<std::vector<report>> d_found; ///< [user]
    size_t d_look_back = 0;
    bool d_is_unsettled = false;
    counters d_counts;
};

} // namespace gr::oqam::link
