#include "listener.h"

namespace gr::oqam::link {

listener::listener(const std::vector<decoder_design>& versions, const kernel::sample_buffer& stream,
                   double max_carrier_offset)
    : d_stream(stream) {
    kernel::require(!versions.empty(), "a user needs a frame version");
    for (const decoder_design& design : versions) {
        d_versions.push_back(std::make_unique<version>(design, stream, max_carrier_offset));
        d_in_given_order.push_back(d_versions.back().get());
        d_longest_training = std::max(d_longest_training, d_versions.back()->training_length);
    }
}

size_t listener::look_back() const {
    size_t most = 0;
    for (const auto& each : d_versions)
        most = std::max(most, each->finder.look_back());
    return most;
}

int64_t listener::horizon() const {
    int64_t earliest = INT64_MAX;
    for (const auto& each : d_versions)
        earliest = std::min(earliest, each->finder.horizon());
    return earliest;
}

void listener::check(const std::vector<timed_estimator>& estimators) const {
    kernel::require(estimators.size() == d_versions.size(), "each version needs an estimator");
    for (size_t i = 0; i < estimators.size(); ++i)
        d_in_given_order[i]->decoder.check(estimators[i]);
}

void listener::set_estimators(const std::vector<timed_estimator>& estimators) {
    for (size_t i = 0; i < estimators.size(); ++i)
        d_in_given_order[i]->decoder.set_estimator(estimators[i]);
}

void listener::restart(int64_t position) {
    for (auto& each : d_versions) {
        each->finder.restart(position);
        each->readings.clear();
    }
    d_decoding = nullptr;
    d_failure.reset();
}

std::optional<report> listener::next() {
    for (;;) {
        if (!d_decoding) {
            version* const found = earliest_found();
            if (d_failure && is_settled(found))
                return std::exchange(d_failure, std::nullopt);
            if (!found)
                return std::nullopt;
            d_is_doubtful = found->readings.back().is_doubtful;
            d_fit = found->readings.back().fit;
            found->decoder.start(std::move(found->readings.back()));
            found->readings.pop_back();
            d_decoding = found;
        }
        std::optional<report> made = d_decoding->decoder.advance();
        if (!made)
            return std::nullopt;
        d_decoding->finder.image = d_decoding->decoder.image();
        if (made->outcome != outcome::header_failure) {
            resume_all(*made);
            return made;
        }
        d_decoding = nullptr;
        if (!d_is_doubtful && (!d_failure || d_fit > d_failure_fit)) {
            d_failure = std::move(made);
            d_failure_fit = d_fit;
        }
    }
}

/// The version whose next frame comes first, if any has one.
listener::version* listener::earliest_found() {
    version* earliest = nullptr;
    for (auto& each : d_versions) {
        // A frame that came before the one at hand has ended by its start. Searching only so far
        // saves time, and keeps one version's sync field from the other's finder.
        const int64_t limit =
            earliest ? earliest->readings.back().start + earliest->training_length / 4 : INT64_MAX;
        if (each->readings.empty())
            each->readings = each->finder.next(d_stream, limit);
        if (!each->readings.empty() &&
            (!earliest || each->readings.back().start + d_longest_training / 2 <
                              earliest->readings.back().start))
            earliest = each.get();
        if (!earliest && each->finder.expects_frame())
            break;
    }
    return earliest;
}

/// Whether no reading of the failed frame's sync field is still to come.
bool listener::is_settled(const version* next) const {
    const int64_t past = d_failure->position + d_longest_training;
    if (next)
        return next->readings.back().start > past - d_longest_training / 4;
    return std::all_of(d_versions.begin(), d_versions.end(),
                       [=](const auto& each) { return each->finder.horizon() > past; });
}

/// After a frame whose header held.
void listener::resume_all(const report& made) {
    const int64_t position = d_decoding->decoder.search_position(made.outcome);
    const auto heard = std::find_if(d_versions.begin(), d_versions.end(),
                                    [&](const auto& each) { return each.get() == d_decoding; });
    std::rotate(d_versions.begin(), heard, heard + 1);
    for (auto& each : d_versions) {
        each->readings.clear();
        each.get() == d_decoding ? each->finder.resume(position) : each->finder.restart(position);
    }
    d_decoding = nullptr;
    d_failure.reset();
}

} // namespace gr::oqam::link
