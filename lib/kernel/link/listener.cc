#include "listener.h"

namespace gr::oqam::link {

void listener::restart(int64_t position) {
    d_finder.restart(position);
    d_is_decoding = false;
    d_readings.clear();
    d_failure.reset();
}

std::optional<report> listener::next() {
    while (d_is_decoding || start_decoding()) {
        std::optional<report> made = decoder.advance();
        if (!made)
            break;
        d_is_decoding = false;
        if (made->outcome != outcome::header_failure) {
            d_readings.clear();
            d_failure.reset();
            d_finder.resume(decoder.search_position(made->outcome));
            return made;
        }
        if (!d_failure && !d_is_doubtful)
            d_failure = std::move(made);
        if (d_failure && d_readings.empty())
            return std::exchange(d_failure, std::nullopt);
    }
    return std::nullopt;
}

bool listener::start_decoding() {
    if (d_readings.empty())
        d_readings = d_finder.next(d_stream);
    if (d_readings.empty())
        return false;
    d_is_doubtful = d_readings.back().is_doubtful;
    decoder.start(std::move(d_readings.back()));
    d_readings.pop_back();
    d_is_decoding = true;
    return true;
}

} // namespace gr::oqam::link
