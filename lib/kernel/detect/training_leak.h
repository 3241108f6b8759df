#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// What the training puts on the first symbols after it, over an ideal channel.
///
/// Only real pilots are orthogonal to the data. E-IAM-C leaks about as much as a data symbol holds.
class training_leak {
public:
    /// `values` is [symbol][tx][subcarrier].
    training_leak(std::vector<complex> values, size_t tx_antennas, size_t subcarriers)
        : d_values(std::move(values)), d_tx_antennas(tx_antennas), d_subcarriers(subcarriers) {}

    /// On stream `tx`, or null once it has died away. Symbols count from the first after the
    /// training.
    const complex* of(uint64_t symbol, size_t tx) const {
        const uint64_t first = (symbol * d_tx_antennas + tx) * d_subcarriers;
        return first + d_subcarriers <= d_values.size() ? &d_values[first] : nullptr;
    }

    void remove(uint64_t symbol, size_t tx, complex* equalized) const {
        if (const complex* leak = of(symbol, tx))
            for (size_t m = 0; m < d_subcarriers; ++m)
                equalized[m] -= leak[m];
    }

private:
    std::vector<complex> d_values;
    size_t d_tx_antennas, d_subcarriers;
};

} // namespace gr::oqam::kernel
