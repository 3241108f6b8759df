#pragma once

#include "surface.h"

namespace gr::oqam::kernel {

/// The noise of each cell of a stretch: a floor, times an excess for its subcarrier and one for its
/// symbol, or else the power of a surge. Each excess is 1 unless it is significant.
class noise_map {
public:
    noise_map(size_t subcarriers, const std::vector<uint32_t>& active)
        : d_size(subcarriers), d_active(active) {}

    /// Before the response is known: all that a cell holds counts as its noise.
    void start(const surface<complex>& grid);
    /// From now on the noise is `floors` [rx], plus a share of the signal for the response's error.
    void expect(const surface<complex>& response, const float* floors);
    /// Writes [rx][subcarrier].
    void read(size_t symbol, matrix<float>& noise) const;

    /// `misfit` is a known cell's squared error over its expected variance.
    void add(size_t symbol, size_t subcarrier, float misfit) {
        // One cell cannot say whether its symbol is hit or its subcarrier. Many of either can.
        d_by_symbol[symbol].add(std::min(misfit, largest_misfit));
        d_by_subcarrier[subcarrier].add(std::min(misfit, largest_misfit));
        d_all.add(std::min(misfit, largest_usual_misfit));
    }
    /// Follows what was added since the last call.
    void learn();

private:
    static constexpr float largest_usual_misfit = 9, largest_misfit = 16;
    struct tally {
        float total = 0, count = 0;
        void add(float value) { total += value, ++count; }
    };
    static float excess_of(tally seen, float before);
    void clear_tallies();

    size_t d_size;
    std::vector<uint32_t> d_active;
    surface<float> d_powers, d_surges; ///< [rx]; the powers are smoothed over a few symbols
    std::vector<float> d_floors, d_least_floors, d_symbol_excess, d_subcarrier_excess;
    std::vector<tally> d_by_symbol, d_by_subcarrier;
    tally d_all;
};

} // namespace gr::oqam::kernel
