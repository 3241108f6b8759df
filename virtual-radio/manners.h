// What sets one kind of radio apart from another, as a program sees it through SoapySDR.
#pragma once

#include <SoapySDR/Types.hpp>
#include <map>

namespace virtual_radio {

/// What becomes of a setting that is out of range.
enum class bad_value { throws, ignored, clamped, accepted };
/// The call that throws away the samples which are still queued.
enum class loss { never, deactivation, closing, unmaking };
enum class burst_end { ignored, pads_buffer, acknowledged };
enum class unplugged { errors, times_out, throws, takes_three };

struct direction_manners {
    std::vector<std::string> antennas = {}; ///< None if it lacks this direction.
    SoapySDR::Range gains = {0, 60};
    double first_gain = 0;
    long mtu = 16384; ///< 0 is the power of two that lasts 1/60 s or more.
    long buffers = 8; ///< Of one MTU each.
};

struct manners {
    std::string key;
    direction_manners tx = {}, rx = {};
    SoapySDR::Range frequencies = {1e6, 6e9};
    SoapySDR::RangeList rates = {{1e4, 2e7}}, bandwidths = {{0, 2e7}};
    double first_rate = 1e6, first_bandwidth = 0;
    double master_clock = 0;           ///< If any, the rate is this over a whole number.
    SoapySDR::Range filter = {0, 6e7}; ///< Its true limits. A filter of 0 is wide open.
    bool rate_sets_filter = false;     ///< To a listed one, of at most 0.75 of the rate.
    bad_value bad_tuning = bad_value::throws, bad_gain = bad_value::throws;
    int bits = 16;
    bool wraps = false; ///< What is sent beyond ±1 wraps round, where others clip.
    bool half_duplex = false, has_agc = false, has_time = true;
    bool whole_buffers = false;  ///< A buffer moves only when it is full.
    long buffers_in_flight = 0;  ///< They lie between the queue and the antenna, even if empty.
    long bufflen_per_sample = 0; ///< The unit of a receiving stream's `bufflen`, if it has one.
    bool reports_faults = true;  ///< Overflows and underflows.
    bool heeds_timeout = true;
    bool empty_write_times_out = false;
    burst_end at_burst_end = burst_end::acknowledged;
    loss queue_lost_at = loss::never;
    unplugged when_unplugged = unplugged::errors;
};

/// SoapySDR turns a driver's list of values into ranges of no width.
inline SoapySDR::RangeList listed_mhz(std::initializer_list<double> values) {
    SoapySDR::RangeList ranges;
    for (const double mhz : values)
        ranges.emplace_back(mhz * 1e6, mhz * 1e6);
    return ranges;
}

inline const std::map<std::string, manners> drivers = {
    {"virtual", {.key = "virtual", .tx = {{"TX"}}, .rx = {{"RX"}, {0, 60}, 30, 16384, 64}}},
    // SoapyHackRF's HackRF_Settings.cpp and HackRF_Streaming.cpp. The filter that follows the rate
    // and the four transfers in flight are libhackrf's.
    {"hackrf",
     {.key = "HackRF",
      .tx = {{"TX/RX"}, {0, 61}, 0, 131072, 15},
      .rx = {{"TX/RX"}, {0, 116}, 32, 131072, 15},
      .frequencies = {0, 7.25e9},
      .rates = listed_mhz({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20}),
      .bandwidths = listed_mhz({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28}),
      .first_rate = 10e6,
      .filter = {1.75e6, 28e6},
      .rate_sets_filter = true,
      .bad_tuning = bad_value::accepted,
      .bad_gain = bad_value::clamped,
      .bits = 8,
      .wraps = true,
      .half_duplex = true,
      .has_time = false,
      .whole_buffers = true,
      .buffers_in_flight = 4,
      .at_burst_end = burst_end::ignored,
      .queue_lost_at = loss::deactivation,
      .when_unplugged = unplugged::times_out}},
    // SoapyPlutoSDR's PlutoSDR_Settings.cpp and PlutoSDR_Streaming.cpp, without libad9361. It
    // resets neither gain nor filter: here the gain is 10 dB below the top, as after a boot, and
    // the filter is where a program that asked for 0 has left it. A failed write returns
    // SOAPY_SDR_ERROR, which is a log level, and equals 3.
    {"plutosdr",
     {.key = "PlutoSDR",
      .tx = {{"A"}, {0, 89}, 79, 4096, 4},
      .rx = {{"A_BALANCED"}, {0, 73}, 71, 0, 4},
      .frequencies = {70e6, 6e9},
      .rates = {{25e6 / 96, 61.44e6}},
      .bandwidths = listed_mhz({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}),
      .first_rate = 30.72e6,
      .first_bandwidth = 200e3,
      .filter = {200e3, 56e6},
      .bad_tuning = bad_value::ignored,
      .bad_gain = bad_value::ignored,
      .bits = 12,
      .wraps = true,
      .has_agc = true,
      .has_time = false,
      .whole_buffers = true,
      .bufflen_per_sample = 1,
      .reports_faults = false,
      .heeds_timeout = false,
      .at_burst_end = burst_end::pads_buffer,
      .queue_lost_at = loss::closing,
      .when_unplugged = unplugged::takes_three}},
    // SoapyRTLSDR's Settings.cpp and Streaming.cpp, with an R820T tuner.
    {"rtlsdr",
     {.key = "RTLSDR",
      .rx = {{"RX"}, {0, 49.6}, 0, 131072, 15},
      .frequencies = {24e6, 1.764e9},
      .rates = {{225001, 300e3}, {900001, 3.2e6}},
      .bandwidths = {{0, 8e6}},
      .first_rate = 2.048e6,
      .bad_gain = bad_value::clamped,
      .bits = 8,
      .half_duplex = true,
      .has_agc = true,
      .whole_buffers = true,
      .bufflen_per_sample = 2,
      .when_unplugged = unplugged::times_out}},
    // SoapyUHD's SoapyUHDDevice.cpp, which leaves ranges and rounding to UHD. These are modelled on
    // a B200 with a fixed master clock, whose filter UHD clips to its range.
    {"uhd",
     {.key = "b200",
      .tx = {{"TX/RX"}, {0, 89.75, 0.25}, 0, 2040, 32},
      .rx = {{"TX/RX", "RX2"}, {0, 76, 1}, 0, 2040, 64},
      .frequencies = {50e6, 6e9},
      .rates = {{62.5e3, 32e6}},
      .bandwidths = {{200e3, 56e6}},
      .first_bandwidth = 56e6,
      .master_clock = 32e6,
      .filter = {200e3, 56e6},
      .bad_tuning = bad_value::clamped,
      .bad_gain = bad_value::clamped,
      .bits = 12,
      .has_agc = true,
      .empty_write_times_out = true,
      .queue_lost_at = loss::unmaking,
      .when_unplugged = unplugged::throws}},
};

} // namespace virtual_radio
