#pragma once

#include "blocks/tags.h"

#include <gnuradio/tags.h>

#include <functional>
#include <optional>

namespace gr::oqam {

/// The value of an `oqam_format` tag. python/oqam/_blocks/stamps.py writes it.
struct format_stamp {
    long number;
    long training_time; ///< the sample of the frame at which the preamble shows the channel

    static std::optional<format_stamp> of(const gr::tag_t& tag) {
        if (!pmt::eq(tag.key, tags::format) || !pmt::is_pair(tag.value))
            return std::nullopt;
        const auto number = pmt::car(tag.value), time = pmt::cdr(tag.value);
        if (!pmt::is_integer(number) || !pmt::is_integer(time))
            return std::nullopt;
        return format_stamp{pmt::to_long(number), pmt::to_long(time)};
    }
};

/// Lets Python compare the format that frames were made with to that of a C++ stage.
class format_watch {
public:
    /// Gets the stamp's number whenever that changes. Set it before the block runs.
    std::function<void(long)> check_format;

protected:
    void watch_formats(const std::vector<gr::tag_t>& tags) {
        for (const gr::tag_t& tag : tags) {
            const auto stamp = format_stamp::of(tag);
            if (check_format && stamp && stamp->number != d_last_number) {
                d_last_number = stamp->number;
                check_format(stamp->number);
            }
        }
    }

private:
    std::optional<long> d_last_number;
};

} // namespace gr::oqam
