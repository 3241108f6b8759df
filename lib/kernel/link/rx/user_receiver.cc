#include "user_receiver.h"

namespace gr::oqam::link {

namespace {
// A longer frame is decoded as it comes. If it was cut short, waiting for all of it would hold up
// the packets behind it for too long.
constexpr int64_t most_samples_handed_over = 1 << 20;
} // namespace

user_receiver::user_receiver(const std::vector<decoder_design>& versions,
                             const kernel::sample_buffer& stream, double max_carrier_offset,
                             task_pool& pool, size_t users)
    : d_stream(stream), d_has_threads(pool.threads() > 1), d_queue(pool, users) {
    kernel::require(!versions.empty(), "a user needs a frame version");
    for (const decoder_design& design : versions) {
        d_versions.push_back(std::make_unique<version>(design, stream, max_carrier_offset));
        d_in_given_order.push_back(d_versions.back().get());
        d_longest_training = std::max(d_longest_training, d_versions.back()->training_length);
    }
}

size_t user_receiver::look_back() const {
    size_t most = 0;
    for (const auto& each : d_versions)
        most = std::max(most, each->finder.look_back());
    return most;
}

int64_t user_receiver::horizon() const {
    int64_t earliest = d_queue.horizon();
    for (const auto& each : d_versions)
        earliest = std::min(earliest, each->finder.horizon());
    return earliest;
}

void user_receiver::check(const std::vector<timed_estimator>& estimators) const {
    kernel::require(estimators.size() == d_versions.size(), "each version needs an estimator");
    for (size_t i = 0; i < estimators.size(); ++i)
        d_in_given_order[i]->decoder->check(estimators[i]);
}

void user_receiver::set_estimators(const std::vector<timed_estimator>& estimators) {
    for (size_t i = 0; i < estimators.size(); ++i) {
        d_in_given_order[i]->design.estimator = estimators[i];
        d_in_given_order[i]->decoder->set_estimator(estimators[i]);
    }
}

void user_receiver::restart(int64_t position) {
    for (auto& each : d_versions) {
        each->finder.restart(position);
        each->readings.clear();
    }
    d_decoding = nullptr;
    d_failure.reset();
    d_queue.clear();
}

void user_receiver::listen(std::vector<report>& reports, bool settles) {
    for (;;) {
        const bool has_advanced = advance(settles);
        const bool has_gone_back = collect(reports, settles && !has_advanced);
        if (!has_advanced && !has_gone_back)
            return;
    }
}

/// Queues the next frame. Returns false if it has to wait for samples.
bool user_receiver::advance(bool settles) {
    for (;;) {
        if (!d_decoding) {
            version* const found = earliest_found();
            if (d_failure && is_failure_final(found)) {
                d_queue.push(*std::exchange(d_failure, std::nullopt));
                return true;
            }
            if (!found)
                return false;
            start_next_reading(*found);
        }
        burst_decoder& decoder = *d_decoding->decoder;
        std::optional<report> made = decoder.advance_to_payload();
        if (should_hand_over()) {
            if (decoder.frame_extent().latest_end <= d_stream.end()) {
                hand_over();
                return true;
            }
            if (!settles)
                return false;
        }
        if (decoder.has_header())
            made = decoder.advance();
        if (!made)
            return false;
        if (made->outcome != outcome::header_failure) {
            // What has no header may be no frame, and shows nothing of the radio.
            d_decoding->learn_from(decoder);
            resume_all(*d_decoding, decoder.search_position(made->outcome),
                       d_decoding->finder.past_last_frame());
            d_queue.push(std::move(*made));
            return true;
        }
        d_decoding = nullptr;
        if (!d_is_doubtful && (!d_failure || d_fit > d_failure_fit)) {
            d_failure = std::move(made);
            d_failure_fit = d_fit;
        }
    }
}

void user_receiver::start_next_reading(version& found) {
    d_is_doubtful = found.readings.back().is_doubtful;
    d_fit = found.readings.back().fit;
    found.decoder->images = found.images;
    found.decoder->start(std::move(found.readings.back()));
    found.readings.pop_back();
    d_decoding = &found;
}

bool user_receiver::should_hand_over() const {
    // An equaliser of samples is Python's, and serves one frame at a time.
    if (!d_has_threads || !d_decoding->decoder->has_header() ||
        d_decoding->design.equalizer.of_samples.run)
        return false;
    const auto extent = d_decoding->decoder->frame_extent();
    return extent.latest_end - extent.start <= most_samples_handed_over;
}

void user_receiver::hand_over() {
    version& heard = *d_decoding;
    if (heard.spare_decoders.empty()) {
        decoder_design design = heard.design;
        design.format = design.format->another();
        heard.spare_decoders.push_back(std::make_unique<burst_decoder>(design, d_stream));
    }
    auto decoder = std::exchange(heard.decoder, std::move(heard.spare_decoders.back()));
    heard.spare_decoders.pop_back();
    heard.decoder->set_estimator(heard.design.estimator);

    const int64_t horizon = heard.finder.horizon(), earliest = heard.finder.past_last_frame();
    const int64_t position = decoder->frame_extent().search_position;
    decoder->detach(horizon - int64_t(look_back()));
    d_queue.push({std::move(decoder), horizon, position, earliest});
    resume_all(heard, position, earliest);
}

/// Returns true if the search has to go back, into a frame that failed or was cut short.
bool user_receiver::collect(std::vector<report>& reports, bool must_wait) {
    while (auto entry = d_queue.pop(must_wait)) {
        const report& made = reports.emplace_back(std::move(entry->made));
        auto& [decoder, horizon, assumed, earliest] = entry->frame;
        if (!decoder)
            continue;
        version& heard =
            **std::find_if(d_versions.begin(), d_versions.end(), [&](const auto& each) {
                return each->design.format->version == made.version;
            });
        // Later frames must start from what this one has shown, as with one thread.
        const bool has_learnt = heard.learn_from(*decoder);
        const int64_t position = decoder->search_position(made.outcome);
        const bool was_wrong = position + decoder->frame_extent().slack < assumed;
        heard.spare_decoders.push_back(std::move(decoder));
        if (was_wrong || has_learnt) {
            d_queue.clear();
            resume_all(heard, position, earliest);
            return true;
        }
    }
    return false;
}

/// The version whose next frame comes first, if any has one.
user_receiver::version* user_receiver::earliest_found() {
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
bool user_receiver::is_failure_final(const version* next) const {
    const int64_t past = d_failure->position + d_longest_training;
    if (next)
        return next->readings.back().start > past - d_longest_training / 4;
    return std::all_of(d_versions.begin(), d_versions.end(),
                       [=](const auto& each) { return each->finder.horizon() > past; });
}

/// After a frame whose header held.
void user_receiver::resume_all(version& heard, int64_t position, int64_t earliest_for_heard) {
    const auto place = std::find_if(d_versions.begin(), d_versions.end(),
                                    [&](const auto& each) { return each.get() == &heard; });
    std::rotate(d_versions.begin(), place, place + 1);
    for (auto& each : d_versions) {
        each->readings.clear();
        each->finder.restart(each.get() == &heard ? std::max(position, earliest_for_heard)
                                                  : position);
    }
    d_decoding = nullptr;
    d_failure.reset();
}

} // namespace gr::oqam::link
