#pragma once

#include <pmt/pmt.h>

#include <chrono>
#include <deque>
#include <functional>
#include <optional>

/// Times on a radio's clock, for UHD's tx_time and rx_time tags.
namespace gr::oqam {

/// Whole and fractional seconds stay apart: one double cannot hold a sample's place since 1970.
struct radio_time {
    int64_t seconds = 0;
    double fraction = 0;

    static std::optional<radio_time> from_tag(const pmt::pmt_t& value);
    pmt::pmt_t to_tag() const;
    radio_time operator+(double interval) const;
    double operator-(const radio_time& earlier) const;
};

/// Gives each burst a time to leave: right behind the one before, or else a little ahead of now.
class burst_scheduler {
public:
    using clock = std::function<double()>;
    burst_scheduler(clock radio_clock, double sample_rate, double lead)
        : d_clock(std::move(radio_clock)), d_sample_rate(sample_rate), d_lead(lead) {}

    /// A time that the user asked for is kept, and later bursts follow it.
    radio_time schedule(size_t samples, std::optional<radio_time> asked);

private:
    radio_time now();

    clock d_clock;
    double d_sample_rate, d_lead;
    std::optional<radio_time> d_free_from, d_last_reading;
    std::chrono::steady_clock::time_point d_read_at;
};

/// The time of any recent sample. A radio tags its first sample, and the first after an overflow.
class arrival_times {
public:
    /// 0 leaves the rate to the rx_rate tags.
    explicit arrival_times(double sample_rate) : d_sample_rate(sample_rate) {}

    /// Tags come in the order of their positions. Those with other keys are ignored.
    void take(int64_t position, const pmt::pmt_t& key, const pmt::pmt_t& value);
    /// The time of the sample at `position`, by the last tag up to `reference`.
    std::optional<radio_time> at(int64_t position, int64_t reference) const;
    bool lacks_rate() const { return !d_marks.empty() && !d_marks.back().sample_rate; }

private:
    struct mark {
        int64_t position;
        radio_time time;
        double sample_rate;
    };
    double d_sample_rate;
    std::deque<mark> d_marks;
};

} // namespace gr::oqam
