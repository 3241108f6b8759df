#include "receiver.h"

namespace gr::oqam::link {

namespace {
// Input is taken in slices that stay in the cache.
constexpr size_t slice_samples = 16384;
constexpr size_t silence_samples = 2048;
} // namespace

receiver::receiver(const receiver_design& design, size_t threads)
    : d_pool(threads), d_stream(design.rx_antennas), d_found(design.users.size()) {
    for (std::vector<decoder_design> user : design.users) {
        for (decoder_design& version : user)
            version.allowed_effort = d_allowed_effort;
        d_users.push_back(std::make_unique<user_receiver>(user, d_stream, design.max_carrier_offset,
                                                          d_pool, design.users.size()));
        d_look_back = std::max(d_look_back, d_users.back()->look_back());
    }
    restart(0);
}

void receiver::check(const estimator_table& estimators) const {
    kernel::require(estimators.size() == d_users.size(), "each user needs an estimator");
    for (size_t user = 0; user < d_users.size(); ++user)
        d_users[user]->check(estimators[user]);
}

void receiver::set_estimators(const estimator_table& estimators) {
    check(estimators);
    for (size_t user = 0; user < d_users.size(); ++user)
        d_users[user]->set_estimators(estimators[user]);
}

void receiver::take_over(const receiver& old) {
    d_stream = old.d_stream;
    d_counts = old.d_counts;
    for (size_t user = 0; user < d_users.size(); ++user)
        d_users[user]->restart(old.d_users.at(user)->horizon());
}

void receiver::restart(int64_t position) {
    d_stream.restart(position, d_look_back);
    d_is_unsettled = false;
    for (auto& user : d_users)
        user->restart(position);
}

void receiver::process(const complex* const* in, size_t count, std::vector<report>& reports) {
    for (size_t done = 0; done < count; done += slice_samples) {
        const size_t now = std::min(slice_samples, count - done);
        d_stream.append(in, done, now);
        try {
            listen(reports, /*settles=*/false);
        } catch (...) {
            // A user's estimator or equaliser failed. Later calls still count samples rightly.
            restart(d_stream.end() + int64_t(count - done - now));
            throw;
        }
    }
}

void receiver::settle(std::vector<report>& reports) {
    try {
        listen(reports, /*settles=*/true);
    } catch (...) {
        restart(d_stream.end());
        throw;
    }
}

void receiver::flush(std::vector<report>& reports) {
    const int64_t end = d_stream.end();
    const auto is_busy = [=](const auto& user) { return user->is_busy() || user->horizon() < end; };
    try {
        while (std::any_of(d_users.begin(), d_users.end(), is_busy)) {
            d_stream.append(nullptr, 0, silence_samples);
            listen(reports, /*settles=*/true);
        }
    } catch (...) {
        restart(end);
        throw;
    }
    restart(end);
}

void receiver::listen(std::vector<report>& reports, bool settles) {
    try {
        d_pool.for_each(d_users.size(),
                        [&](size_t user) { d_users[user]->listen(d_found[user], settles); });
    } catch (...) {
        // The frames before the one whose method failed are still good.
        for (size_t user = 0; user < d_users.size(); ++user)
            d_users[user]->finish_queue(d_found[user]);
        gather(reports);
        throw;
    }
    gather(reports);
    d_is_unsettled = false;
    for (const auto& user : d_users)
        d_is_unsettled |= !settles && user->is_unsettled();
    d_stream.release(horizon() - int64_t(d_look_back));
}

int64_t receiver::horizon() const {
    int64_t earliest = d_stream.end();
    for (const auto& user : d_users)
        earliest = std::min(earliest, user->horizon());
    return earliest;
}

void receiver::gather(std::vector<report>& reports) {
    const size_t known = reports.size();
    for (size_t user = 0; user < d_users.size(); ++user) {
        for (report& made : d_found[user]) {
            made.user = user;
            d_counts.add(made.outcome);
            reports.push_back(std::move(made));
        }
        d_found[user].clear();
    }
    if (d_users.size() > 1)
        std::stable_sort(reports.begin() + known, reports.end(),
                         [](const report& a, const report& b) {
                             return a.position + int64_t(a.length) < b.position + int64_t(b.length);
                         });
}

} // namespace gr::oqam::link
