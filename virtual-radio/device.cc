// A SoapySDR device with no hardware: its streams, and its entries in SoapySDR's registry.
// It has no thread. Each call works out from the clock what has happened since the last one.
#include "air.h"
#include "controls.h"

#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <bit>
#include <deque>
#include <list>
#include <random>
#include <thread>
#include <utility>

namespace virtual_radio {
namespace {

using SoapySDR::Kwargs;
using SoapySDR::Stream;

/// From a transmitter at gain 0 to a receiver in the middle of its range, with no path loss.
constexpr double chain_gain_db = 24;
constexpr long samples_lost_in_a_fault = 10000, timeouts_in_a_row = 3;

class device final : public controls {
public:
    explicit device(const Kwargs& arguments) : controls(arguments), d_air(arguments.at("air")) {
        append_to(d_record, "record");
    }
    ~device() override { stop_sending(loss::unmaking); }

    names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }

    Stream* setupStream(int way, name format, const std::vector<size_t>& channels,
                        const Kwargs& arguments) override {
        const std::lock_guard lock(d_mutex);
        log(way, "setupStream", format);
        if (!getNumChannels(way) || (!channels.empty() && channels != std::vector<size_t>{0}))
            throw std::runtime_error("setupStream: no such channel");
        if (format != SOAPY_SDR_CF32)
            throw std::runtime_error("setupStream: the virtual radio has only CF32");
        if (way == tx && d_lane < 0)
            d_lane = d_air.claim_lane();
        if (way == rx && d_manners.bufflen_per_sample && arguments.contains("bufflen"))
            d_bufflen = std::stol(arguments.at("bufflen")) / d_manners.bufflen_per_sample;
        return reinterpret_cast<Stream*>(&d_streams[way]);
    }

    size_t getStreamMTU(Stream* handle) const override { return mtu(way_of(handle)); }

    int activateStream(Stream* handle, int flags, long long, size_t) override {
        const std::lock_guard lock(d_mutex);
        log(way_of(handle), "activateStream");
        if (flags & SOAPY_SDR_HAS_TIME)
            return SOAPY_SDR_NOT_SUPPORTED;
        activate(way_of(handle));
        return 0;
    }

    int deactivateStream(Stream* handle, int, long long) override {
        end_stream(way_of(handle), "deactivateStream", loss::deactivation);
        return 0;
    }

    void closeStream(Stream* handle) override {
        end_stream(way_of(handle), "closeStream", loss::closing);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long& time_ns,
                   long timeout_us) override {
        const std::lock_guard lock(d_mutex);
        const int result = read({static_cast<sample*>(buffers[0]), count}, deadline(timeout_us));
        flags = result > 0 && d_manners.has_time ? SOAPY_SDR_HAS_TIME : 0;
        if (flags)
            time_ns = std::llround(1e9 * ((d_heard - result) / (long double)d_rate - d_opened_at));
        log(rx, "readStream", count, "->", result);
        return result;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long,
                    long timeout_us) override {
        const std::lock_guard lock(d_mutex);
        if (flags & SOAPY_SDR_HAS_TIME)
            return SOAPY_SDR_NOT_SUPPORTED;
        const bool ends = flags & SOAPY_SDR_END_BURST;
        const int result =
            write({static_cast<const sample*>(buffers[0]), count}, ends, deadline(timeout_us));
        log(tx, "writeStream", count, ends ? "end ->" : "->", result);
        return result;
    }

    int readStreamStatus(Stream* handle, size_t& channels, int& flags, long long&,
                         long timeout_us) override {
        const std::lock_guard lock(d_mutex);
        if (way_of(handle) == rx || !d_manners.reports_faults)
            return SOAPY_SDR_NOT_SUPPORTED;
        const bool has_event = wait(deadline(timeout_us), [&] {
            notice_underflow();
            return d_events.empty() ? mtu(tx) : d_events.front().tick - now();
        });
        if (!has_event || d_is_unplugged)
            return SOAPY_SDR_TIMEOUT;
        const int code = d_events.front().code;
        d_events.pop_front();
        channels = 1;
        flags = code ? 0 : SOAPY_SDR_END_BURST;
        log(tx, "readStreamStatus ->", code);
        return code;
    }

private:
    struct stream {
        bool is_active = false;
        long count = 0; ///< The samples that its calls have moved.
        long timeouts = 0;
        lowpass filter;
    };
    struct event {
        long tick;
        int code;
    };

    int way_of(Stream* handle) const { return reinterpret_cast<stream*>(handle) - d_streams; }
    long ticks(double duration) const { return duration * d_rate; }
    long now() const { return ticks(seconds()); }
    long patience() const { return std::min(ticks(d_patience), air::ring / 4); }
    long mtu(int way) const {
        if (way == rx && d_bufflen > 0)
            return d_bufflen;
        return side(way).mtu ? side(way).mtu : std::bit_ceil(size_t(d_rate / 60));
    }
    double deadline(long timeout_us) const {
        return d_manners.heeds_timeout ? seconds() + timeout_us / 1e6 : INFINITY;
    }

    /// Until `missing()`, in samples, is 0 or less. Other calls may run meanwhile.
    bool wait(double until, auto missing) {
        for (long count; (count = missing()) > 0;) {
            const double left = until - seconds();
            if (left <= 0)
                return false;
            const double pause = std::min(left, std::clamp(count / d_rate, 1e-3, 2e-2));
            d_mutex.unlock();
            std::this_thread::sleep_for(std::chrono::duration<double>(pause));
            d_mutex.lock();
        }
        return true;
    }

    void activate(int way) {
        if (std::exchange(d_streams[way].is_active, true))
            return;
        if (d_manners.half_duplex)
            d_streams[!way].is_active = false;
        if (way == rx && d_manners.half_duplex)
            stop_sending(loss::deactivation);
        if (way == rx)
            listen_from(now());
    }

    void end_stream(int way, name call, loss stage) {
        const std::lock_guard lock(d_mutex);
        log(way, call);
        d_streams[way].is_active = false;
        if (way == tx)
            stop_sending(stage);
    }

    void changed(int way) override {
        if (way == rx)
            d_tunings[now()] = d_settings[rx];
    }

    void change_rate(double rate) override {
        stop_sending(loss::unmaking);
        d_rate = rate;
        d_end = d_recorded = d_last_underflow = 0;
        d_events.clear();
        listen_from(now());
    }

    // Faults that the arguments ask for

    /// The code that this call must fail with, or 0.
    int failure(int way, double until) {
        stream& own = d_streams[way];
        if (own.count == d_unplug_at && !std::exchange(d_is_unplugged, true))
            stop_sending(loss::unmaking);
        if (d_is_unplugged && d_manners.when_unplugged == unplugged::throws)
            throw std::runtime_error("the device is gone");
        if (d_is_unplugged && d_manners.when_unplugged == unplugged::errors)
            return SOAPY_SDR_STREAM_ERROR;
        if (d_is_unplugged && d_manners.when_unplugged == unplugged::takes_three && way == tx)
            return 3;
        if (!d_is_unplugged && (own.count != d_timeout_at || own.timeouts++ >= timeouts_in_a_row))
            return 0;
        if (d_manners.heeds_timeout)
            wait(until, [&] { return air::ring; });
        return SOAPY_SDR_TIMEOUT;
    }

    /// Cuts a call short where a fault is due, or at random.
    long before_fault(int way, long count) {
        if (d_has_short_calls && count > 1)
            count = 1 + d_lengths() % count;
        for (const long at :
             {d_unplug_at, d_timeout_at, way == rx ? d_overflow_at : d_underflow_at})
            if (at > d_streams[way].count)
                count = std::min(count, at - d_streams[way].count);
        return count;
    }

    // Sending

    /// The tick at which a buffer would leave, if the queue were empty.
    long earliest() const { return now() + d_manners.buffers_in_flight * mtu(tx); }

    int write(std::span<const sample> samples, bool ends, double until) {
        activate(tx);
        if (const int code = failure(tx, until))
            return code == 3 ? std::min<long>(code, samples.size()) : code;
        const long room = (side(tx).buffers - 1) * mtu(tx);
        if (!wait(until, [&] { return d_end - earliest() - room; }))
            return SOAPY_SDR_TIMEOUT;
        if (d_streams[tx].count == d_underflow_at) {
            d_underflow_at = -1;
            d_end += samples_lost_in_a_fault;
            report_underflow();
        }
        const size_t count = before_fault(tx, std::min(samples.size(), mtu(tx) - d_filling.size()));
        d_filling.insert(d_filling.end(), samples.begin(), samples.begin() + count);
        d_streams[tx].count += count;
        ends &= count == samples.size();
        if (ends && d_manners.at_burst_end == burst_end::pads_buffer)
            pad();
        if (!d_manners.whole_buffers || long(d_filling.size()) == mtu(tx) ||
            (ends && d_filling.empty()))
            send_buffer(ends);
        if (ends && d_manners.at_burst_end == burst_end::acknowledged)
            report({d_end, 0});
        return !count && d_manners.empty_write_times_out ? SOAPY_SDR_TIMEOUT : count;
    }

    void pad() { d_filling.resize(d_filling.empty() ? 0 : mtu(tx)); }

    void send_buffer(bool ends) {
        const settings& set = d_settings[tx];
        if (const long count = convert(d_filling, d_manners.bits, d_manners.wraps))
            log(tx, "overdriven", count);
        d_streams[tx].filter.apply(d_filling, set.filter / d_rate);
        // A long pause is recorded before the burst starts, or that work would hold the burst up.
        if (d_recorded && !d_is_in_burst && !d_filling.empty())
            d_end = std::max(d_end, now());
        record_until(now());
        const std::lock_guard lock(d_air);
        notice_underflow();
        if (!d_is_in_burst && !d_filling.empty())
            d_end = std::max(d_end, earliest());
        if (!d_recorded)
            d_recorded = d_end;
        d_air.write(d_lane, d_end, d_filling, set.frequency, set.gain);
        d_end += d_filling.size();
        d_is_in_burst = !ends && (d_is_in_burst || !d_filling.empty());
        d_filling.clear();
        d_air.set_lane(d_lane, {d_rate, d_end, d_is_in_burst ? d_end + patience() : 0});
    }

    void notice_underflow() {
        // A radio that knows no bursts misses every buffer that it does not get.
        const bool expects_more =
            d_is_in_burst || (d_manners.at_burst_end == burst_end::ignored &&
                              d_streams[tx].is_active && now() > d_last_underflow + mtu(tx));
        if (expects_more && earliest() > d_end + patience() * d_is_in_burst) {
            d_is_in_burst = false;
            report_underflow();
        }
    }

    void report_underflow() {
        log(tx, "underflow");
        report({d_last_underflow = now(), SOAPY_SDR_UNDERFLOW});
    }

    void report(event news) {
        d_events.push_back(news);
        if (d_events.size() > 1000)
            d_events.pop_front();
    }

    void stop_sending(loss stage) {
        if (d_lane < 0)
            return;
        if (d_manners.at_burst_end == burst_end::pads_buffer && !d_filling.empty()) {
            pad();
            send_buffer(true);
        }
        const std::lock_guard lock(d_air);
        if (d_manners.queue_lost_at != loss::never && stage >= d_manners.queue_lost_at) {
            const long end = std::min(d_end, now());
            long dropped = std::ranges::count_if(d_filling, [](sample x) { return x != 0.f; });
            d_air.read(d_lane, end, d_end, [&](const air::cell&, auto samples, long) {
                dropped += std::ranges::count_if(samples, [](sample x) { return x != 0.f; });
            });
            if (dropped)
                log(tx, "dropped", dropped);
            d_air.write(d_lane, end, std::vector<sample>(d_end - end), d_settings[tx].frequency,
                        d_settings[tx].gain);
            d_end = end;
            d_filling.clear();
        }
        d_is_in_burst = false;
        if (d_end)
            d_air.set_lane(d_lane, {d_rate, d_end, 0});
        record_until(d_manners.queue_lost_at == loss::never ? d_end : now());
    }

    void record_until(long tick) {
        tick = std::min(tick, d_end);
        if (!d_record.is_open() || tick <= d_recorded)
            return;
        d_air.read(d_lane, d_recorded, tick, [&](const air::cell&, auto samples, long) {
            d_record.write(reinterpret_cast<const char*>(samples.data()), samples.size_bytes());
        });
        d_record.flush();
        d_recorded = tick;
    }

    // Listening

    void listen_from(long tick) {
        d_heard = d_fetched = tick;
        d_tunings = {{0, d_settings[rx]}};
    }

    /// The tick up to which the air is settled.
    long horizon() {
        const std::lock_guard lock(d_air);
        const long present = now();
        long tick = present;
        for (const air::lane& lane : d_air.all_lanes())
            if (lane.rate == d_rate && present <= lane.held_until)
                tick = std::min(tick, lane.end + ticks(d_latency));
        return tick;
    }

    int read(std::span<sample> samples, double until) {
        if (const int code = failure(rx, until))
            return code;
        if (!d_streams[rx].is_active) {
            // A HackRF turns round by itself, once its queue is empty.
            const bool turns = d_manners.half_duplex && getNumChannels(tx);
            if (!d_manners.heeds_timeout)
                return 0;
            if (!wait(until, [&] { return turns ? d_end - earliest() : air::ring; }))
                return SOAPY_SDR_TIMEOUT;
            activate(rx);
        }
        if (overflows() && d_manners.reports_faults)
            return SOAPY_SDR_OVERFLOW;
        long count = before_fault(rx, std::min<long>(samples.size(), mtu(rx)));
        if (d_fetched == d_heard) {
            const long size = d_manners.whole_buffers ? mtu(rx) : count;
            if (!wait(until, [&] { return d_heard + size - horizon(); }))
                return SOAPY_SDR_TIMEOUT;
            d_fetched = d_heard + size;
        }
        // What has waited in the buffers came in with the settings of its time.
        const auto next = d_tunings.upper_bound(d_heard);
        d_tunings.erase(d_tunings.begin(), std::prev(next));
        count = std::min(count, d_fetched - d_heard);
        if (next != d_tunings.end())
            count = std::min(count, next->first - d_heard);
        hear(samples.first(count), d_tunings.begin()->second);
        d_heard += count;
        d_streams[rx].count += count;
        return count;
    }

    bool overflows() {
        // Waiting for a late sender must not use up the listener's own patience.
        const long depth = side(rx).buffers * mtu(rx) + 2 * patience();
        if (d_streams[rx].count == d_overflow_at) {
            d_overflow_at = -1;
            d_heard += samples_lost_in_a_fault;
        } else if (now() - d_heard > std::min(depth, air::ring * 3 / 4)) {
            d_heard = now();
        } else {
            return false;
        }
        d_fetched = d_heard;
        log(rx, "overflow");
        return true;
    }

    void hear(std::span<sample> samples, const settings& set) {
        const Range& gains = side(rx).gains;
        const double gain_db = set.gain - (gains.minimum() + gains.maximum()) / 2;
        const float noise_amplitude = amplitude_of(d_noise_db + gain_db);
        for (sample& value : samples)
            value = noise_amplitude * d_noise();
        const long from = d_heard - ticks(d_latency), to = from + samples.size();
        const auto add = [&](const air::cell& cell, auto sent, long tick) {
            const double offset = (cell.frequency - set.frequency + d_cfo) / d_rate;
            if (std::abs(offset) < 0.5)
                add_shifted(sent, amplitude_of(cell.gain_db + chain_gain_db - d_loss_db + gain_db),
                            offset, tick, &samples[tick - from]);
        };
        const auto lanes = d_air.all_lanes();
        for (long index = 0; index < air::lanes; ++index)
            if (lanes[index].rate == d_rate)
                d_air.read(index, from, std::min(to, lanes[index].end), add);
        if (d_arguments.contains("interferer"))
            add_interferer(samples, gain_db);
        d_streams[rx].filter.apply(samples, set.filter / d_rate);
        convert(samples, d_manners.bits, false);
    }

    void add_interferer(std::span<sample> samples, double gain_db) {
        std::vector<sample> own(samples.size(), 1);
        if (const double width = std::min(1.0, d_interferer_width / d_rate); width > 0) {
            std::ranges::generate(own, [&] { return d_noise() / float(std::sqrt(width)); });
            d_interferer_filter.apply(own, width);
        }
        add_shifted(own, amplitude_of(d_interferer_db + gain_db), d_interferer / d_rate, d_heard,
                    samples.data());
    }

    const double d_patience = number("patience", 0), d_latency = number("latency", 0);
    const double d_loss_db = number("loss", 30), d_noise_db = number("noise", -55);
    const double d_cfo = number("cfo", 0), d_interferer = number("interferer", 0);
    const double d_interferer_width = number("interferer_width", 0);
    const double d_interferer_db = number("interferer_db", -30);
    const long d_unplug_at = number("unplug_at", -1), d_timeout_at = number("timeout_at", -1);
    long d_overflow_at = number("overflow_at", -1), d_underflow_at = number("underflow_at", -1);

    const bool d_has_short_calls = number("short_calls", 0);
    std::minstd_rand d_lengths;

    air d_air;
    stream d_streams[2];
    bool d_is_unplugged = false;

    long d_lane = -1;
    std::vector<sample> d_filling;
    long d_end = 0; ///< The tick after the last queued sample.
    long d_recorded = 0, d_last_underflow = 0;
    bool d_is_in_burst = false;
    std::deque<event> d_events;
    std::ofstream d_record;

    long d_bufflen = 0;
    long d_heard = 0, d_fetched = 0;    ///< The ticks of the next sample, and of its buffer's end.
    std::map<long, settings> d_tunings; ///< By the tick from which each holds.
    noise d_noise;
    lowpass d_interferer_filter;
};

Kwargs with_defaults(Kwargs arguments) {
    const char* defaults = std::getenv("VIRTUAL_RADIO");
    arguments.merge(SoapySDR::KwargsFromString(defaults ? defaults : ""));
    return arguments;
}

/// SoapySDR shares a device among those who find the same arguments, so all of them are kept.
SoapySDR::KwargsList find_named(const Kwargs& arguments) {
    if (!arguments.contains("driver") || with_defaults(arguments).contains("absent"))
        return {};
    return {arguments};
}

SoapySDR::KwargsList find_unnamed_too(const Kwargs& given) {
    Kwargs arguments = given;
    arguments["driver"] = "virtual";
    return find_named(arguments);
}

SoapySDR::Device* make(const Kwargs& given) {
    const Kwargs arguments = with_defaults(given);
    if (arguments.contains("absent"))
        throw std::runtime_error("no device matches");
    if (!arguments.contains("air"))
        throw std::runtime_error("the virtual radio needs air=PATH, or scripts/virtual-radio");
    return new device(arguments);
}

const auto registered = [] {
    std::list<SoapySDR::Registry> entries;
    for (const auto& [driver, _] : drivers) {
        const auto find = driver == "virtual" ? find_unnamed_too : find_named;
        entries.emplace_back(driver, find, make, SOAPY_SDR_ABI_VERSION);
    }
    return entries;
}();

} // namespace
} // namespace virtual_radio
