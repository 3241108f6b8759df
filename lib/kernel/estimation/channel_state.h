#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// What the receiver knows of y = H x + n on each subcarrier, at one moment of a frame.
struct channel_state {
    channel_state(size_t subcarriers, size_t rx_antennas, size_t tx_antennas)
        : subcarriers(subcarriers), rx_antennas(rx_antennas), tx_antennas(tx_antennas),
          response(links(), subcarriers), error(subcarriers), noise(rx_antennas, subcarriers) {}

    /// A link joins one transmit antenna to one receive antenna. Its number is rx * Nt + tx.
    size_t links() const { return rx_antennas * tx_antennas; }

    float mean_noise() const {
        float total = 0;
        for (size_t rx = 0; rx < rx_antennas; ++rx)
            total += sum_of(subcarriers, [&](size_t m) { return noise[rx][m]; });
        return total / (rx_antennas * subcarriers);
    }

    float mean_error() const {
        return sum_of(subcarriers, [&](size_t m) { return error[m]; }) / subcarriers;
    }

    /// Counts the response's error as noise. Each stream has a power of 2 with its interference.
    void add_error_to_noise() {
        for (size_t rx = 0; rx < rx_antennas; ++rx)
            for (size_t m = 0; m < subcarriers; ++m)
                noise[rx][m] += 2 * tx_antennas * error[m];
    }

    size_t subcarriers, rx_antennas, tx_antennas;
    matrix<complex> response;    ///< H, as [link][subcarrier]
    aligned_vector<float> error; ///< the variance of each entry of H, as [subcarrier]
    matrix<float> noise;         ///< the variance of n, as [rx][subcarrier]
};

} // namespace gr::oqam::kernel
