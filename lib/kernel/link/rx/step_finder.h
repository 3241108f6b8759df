#pragma once

#include "kernel/estimation/radio_model.h"

#include <functional>
#include <optional>

namespace gr::oqam::link {

/// An equalised pilot over what was sent: 1 + j interference, if nothing has changed.
struct pilot_reading {
    complex value;
    float precision; ///< 1 / the variance of the noise in each part
    float frequency; ///< of its subcarrier, in radians per sample
    uint32_t symbol;
};
using pilot_readings = std::vector<pilot_reading>;

/// Page's test on the mean of each symbol's pilots, which a step of any kind moves away from 1.
class step_alarm {
public:
    /// Takes whole symbols. Returns the symbol at which a step of more than `least_change` began.
    std::optional<size_t> watch(const pilot_readings& pilots, float least_change);

private:
    struct {
        float sum = 0;
        size_t onset = 0;
    } d_sides[2];
};

/// Fits a step of the radio model to the pilots after an alarm, and then finds its sample.
struct step_finder {
    /// It looks at so many symbols after the onset.
    static constexpr size_t reach = 6;

    /// The pilots of the symbols from `first` to `end` - 1, with a further step undone.
    std::function<const pilot_readings&(size_t first, size_t end, const kernel::radio_step&)> read;
    size_t hop, half_pulse;

    /// The pilots lie in the symbols from `first` to `end` - 1. A step must leave no more than
    /// their noise and `bearable`, as a squared error.
    std::optional<kernel::radio_step> find(size_t onset, size_t first, size_t end,
                                           float least_change, float bearable) const;

private:
    std::optional<kernel::radio_step> correlate(const pilot_readings& pilots) const;
    float refine(const pilot_readings& pilots, kernel::radio_step& step, float least_change) const;
    int64_t centre_of(size_t symbol) const { return symbol * hop + half_pulse; }
};

} // namespace gr::oqam::link
