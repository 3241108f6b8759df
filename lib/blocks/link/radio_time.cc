#include "radio_time.h"
#include "blocks/tags.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::oqam {

namespace {
// A burst needs this long to get from our block to the radio, if the host is not busy.
constexpr double least_notice_seconds = 0.002;
// Asking the radio is slow. In between, the host's clock drifts by microseconds at most.
constexpr double seconds_between_readings = 1;
// Twice the longest frame.
constexpr int64_t remembered_samples = int64_t(1) << 26;
constexpr double max_seconds = 1e15;

/// NaN for a value that is no real number.
double amount_of(const pmt::pmt_t& value) {
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    return pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value) : NAN;
}
} // namespace

std::optional<radio_time> radio_time::from_tag(const pmt::pmt_t& value) {
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return {};
    const double whole = amount_of(pmt::tuple_ref(value, 0));
    const double fraction = amount_of(pmt::tuple_ref(value, 1));
    if (!(std::abs(whole) + std::abs(fraction) < max_seconds))
        return {};
    return radio_time{} + whole + fraction;
}

pmt::pmt_t radio_time::to_tag() const {
    // The tag's whole seconds have no sign.
    const int64_t whole = std::max<int64_t>(seconds, 0);
    return pmt::make_tuple(pmt::from_uint64(whole), pmt::from_double(seconds - whole + fraction));
}

radio_time radio_time::operator+(double interval) const {
    const double whole = std::floor(interval);
    const double sum = fraction + (interval - whole);
    const double carry = std::floor(sum);
    return {seconds + int64_t(whole + carry), sum - carry};
}

double radio_time::operator-(const radio_time& earlier) const {
    return (seconds - earlier.seconds) + (fraction - earlier.fraction);
}

radio_time burst_scheduler::schedule(size_t samples, std::optional<radio_time> asked) {
    if (!asked) {
        const radio_time present = now();
        const bool can_follow = d_free_from && *d_free_from - present > least_notice_seconds;
        asked = can_follow ? *d_free_from : present + d_lead;
    }
    d_free_from = *asked + samples / d_sample_rate;
    return *asked;
}

radio_time burst_scheduler::now() {
    const auto since_reading = [this] {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - d_read_at).count();
    };
    if (!d_last_reading || since_reading() > seconds_between_readings) {
        const double seconds = d_clock();
        if (!(std::abs(seconds) < max_seconds))
            throw std::invalid_argument("the radio's clock gave no valid time");
        const radio_time reading = radio_time{} + seconds;
        // Someone has set the radio's clock back, so the earlier bursts' times mean nothing.
        if (d_last_reading && reading - *d_last_reading < 0)
            d_free_from.reset();
        d_last_reading = reading;
        d_read_at = std::chrono::steady_clock::now();
    }
    return *d_last_reading + since_reading();
}

void arrival_times::take(int64_t position, const pmt::pmt_t& key, const pmt::pmt_t& value) {
    if (pmt::eq(key, tags::arrival_time)) {
        if (const auto time = radio_time::from_tag(value))
            d_marks.push_back({position, *time, d_sample_rate});
    } else if (pmt::eq(key, tags::sample_rate) && amount_of(value) >= 1) {
        d_sample_rate = amount_of(value);
        if (d_marks.empty())
            return;
        const mark last = d_marks.back();
        if (last.position == position || !last.sample_rate)
            d_marks.back().sample_rate = d_sample_rate;
        else
            d_marks.push_back({position, *at(position, position), d_sample_rate});
    }
    while (d_marks.size() > 1 && d_marks[1].position < position - remembered_samples)
        d_marks.pop_front();
}

std::optional<radio_time> arrival_times::at(int64_t position, int64_t reference) const {
    const auto last = std::find_if(d_marks.rbegin(), d_marks.rend(),
                                   [=](const mark& each) { return each.position <= reference; });
    if (last == d_marks.rend() || !last->sample_rate)
        return {};
    return last->time + (position - last->position) / last->sample_rate;
}

} // namespace gr::oqam
