// A device's arguments, its log, and the half of SoapySDR's interface that sets it up.
#pragma once

#include "manners.h"

#include <SoapySDR/Device.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <mutex>
#include <sstream>

namespace virtual_radio {

constexpr int tx = SOAPY_SDR_TX, rx = SOAPY_SDR_RX;

class controls : public SoapySDR::Device {
public:
    using Range = SoapySDR::Range;
    using RangeList = SoapySDR::RangeList;
    using names = std::vector<std::string>;
    using name = const std::string&;

    explicit controls(const SoapySDR::Kwargs& arguments)
        : d_arguments(arguments), d_manners(drivers.at(arguments.at("driver"))),
          d_rate(d_manners.first_rate) {
        append_to(d_log, "log");
        Range& gains = d_manners.tx.gains;
        gains = {number("lowest_gain", gains.minimum()), gains.maximum(), gains.step()};
        for (const int way : {tx, rx})
            d_settings[way] = {100e6, side(way).first_gain, d_manners.first_bandwidth,
                               d_manners.first_bandwidth};
    }

    std::string getDriverKey() const override { return d_manners.key; }
    std::string getHardwareKey() const override { return "virtual " + d_manners.key; }
    size_t getNumChannels(int way) const override { return !side(way).antennas.empty(); }
    bool getFullDuplex(int, size_t) const override { return !d_manners.half_duplex; }
    bool hasHardwareTime(name) const override { return d_manners.has_time; }
    long long getHardwareTime(name) const override { return 1e9 * (seconds() - d_opened_at); }

    names listAntennas(int way, size_t) const override { return side(way).antennas; }
    void setAntenna(int way, size_t, name antenna) override {
        const std::lock_guard lock(d_mutex);
        log(way, "setAntenna", antenna);
    }

    bool hasGainMode(int way, size_t) const override { return way == rx && d_manners.has_agc; }
    void setGainMode(int way, size_t, bool automatic) override {
        const std::lock_guard lock(d_mutex);
        log(way, "setGainMode", automatic);
    }
    names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int way, size_t) const override { return side(way).gains; }
    Range getGainRange(int way, size_t, name) const override { return side(way).gains; }
    double getGain(int way, size_t, name) const override { return d_settings[way].gain; }
    void setGain(int way, size_t channel, name, double db) override { setGain(way, channel, db); }
    void setGain(int way, size_t, double db) override {
        const std::lock_guard lock(d_mutex);
        set(way, "setGain", d_settings[way].gain, db, {side(way).gains}, d_manners.bad_gain);
        changed(way);
    }

    names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, name) const override {
        return {d_manners.frequencies};
    }
    double getFrequency(int way, size_t, name) const override { return d_settings[way].frequency; }
    void setFrequency(int way, size_t, name, double hz, const SoapySDR::Kwargs&) override {
        const std::lock_guard lock(d_mutex);
        set(way, "setFrequency", d_settings[way].frequency, hz, {d_manners.frequencies},
            d_manners.bad_tuning);
        changed(way);
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_manners.rates; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setSampleRate(int way, size_t, double asked) override {
        const std::lock_guard lock(d_mutex);
        double rate = d_rate;
        set(way, "setSampleRate", rate, asked, d_manners.rates, d_manners.bad_tuning);
        const double clock = number("master_clock_rate", d_manners.master_clock);
        rate = clock ? clock / std::max(1.0, std::round(clock / rate)) : std::floor(rate);
        if (rate != d_rate)
            change_rate(rate);
        if (d_manners.rate_sets_filter) {
            double filter = d_manners.filter.minimum();
            for (const Range& listed : d_manners.bandwidths)
                if (listed.minimum() <= 0.75 * rate)
                    filter = listed.minimum();
            d_settings[tx].filter = d_settings[rx].filter = filter;
        }
        changed(rx);
    }

    RangeList getBandwidthRange(int, size_t) const override { return d_manners.bandwidths; }
    double getBandwidth(int way, size_t) const override { return d_settings[way].bandwidth; }
    void setBandwidth(int way, size_t, double hz) override {
        const std::lock_guard lock(d_mutex);
        log(way, "setBandwidth", hz);
        auto& now = d_settings[way];
        const double filter =
            std::clamp(hz, d_manners.filter.minimum(), d_manners.filter.maximum());
        if (hz || !d_manners.rate_sets_filter)
            now.filter = filter;
        now.bandwidth = d_manners.rate_sets_filter ? hz : filter;
        changed(way);
    }

protected:
    struct settings {
        double frequency, gain;
        double bandwidth, filter; ///< What it reports, and what it has.
    };

    virtual void changed(int way) = 0;
    virtual void change_rate(double rate) = 0;

    static double seconds() {
        const auto now = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(now).count();
    }
    const direction_manners& side(int way) const { return way == tx ? d_manners.tx : d_manners.rx; }

    double number(name key, double otherwise) const {
        if (!d_arguments.contains(key))
            return otherwise;
        char* end;
        const double value = std::strtod(d_arguments.at(key).c_str(), &end);
        if (*end || d_arguments.at(key).empty())
            throw std::invalid_argument("the virtual radio's " + key + " must be a number");
        return value;
    }

    void append_to(std::ofstream& file, name key) const {
        if (!d_arguments.contains(key))
            return;
        file.open(d_arguments.at(key), std::ios::app | std::ios::binary);
        if (!file)
            throw std::runtime_error("cannot write to " + d_arguments.at(key));
    }

    void log(int way, const auto&... words) {
        if (d_log.is_open())
            ((d_log << (way == tx ? "tx" : "rx")) << ... << spaced(words)) << std::endl;
    }

    const SoapySDR::Kwargs d_arguments;
    manners d_manners;
    const double d_opened_at = seconds();
    std::mutex d_mutex;
    double d_rate;
    settings d_settings[2];

private:
    static std::string spaced(const auto& word) {
        std::ostringstream text;
        text.precision(12);
        text << ' ' << word;
        return text.str();
    }

    void set(int way, name call, double& setting, double value, const RangeList& ranges,
             bad_value rule) {
        log(way, call, value);
        const bool fits = std::ranges::any_of(ranges, [&](const Range& range) {
            return range.minimum() <= value && value <= range.maximum();
        });
        if (fits || (rule == bad_value::accepted && value > 0))
            setting = value;
        else if (rule == bad_value::clamped)
            setting = std::clamp(value, ranges.front().minimum(), ranges.back().maximum());
        else if (rule != bad_value::ignored)
            throw std::runtime_error(call + " failed");
    }

    std::ofstream d_log;
};

} // namespace virtual_radio
