#pragma once

#include "estimators.h"

#include <array>
#include <functional>
#include <map>

namespace gr::oqam::kernel {

/// Least squares over a fixed core of taps, plus those others that stand out of the noise.
///
/// This is orthogonal least squares on the normal equations, gram * taps = projections. The core is
/// solved for first. What it leaves of the other taps' equations is a Schur complement, from which
/// the others are then chosen one at a time. _estimation/estimators/tap_search.py makes the parts.
struct tap_search {
    using wide = std::complex<double>;

    std::vector<float> weights;         ///< for the correlator
    std::vector<uint32_t> core, others; ///< indices of [tx][tap]
    std::vector<wide> core_solver;      ///< [core][core], conjugated
    std::vector<wide> displaced;        ///< [other][core]: by how much a tap moves the core's
    /// Makes a column of the Schur complement. Most delays hold no path, and never need theirs.
    std::function<std::vector<wide>(size_t)> make_column;
    std::vector<double> other_energies; ///< its diagonal
    std::vector<double> credits;        ///< [other]: the share of what a tap explains that counts
    std::vector<double> core_energies, other_noise_gains;
    double core_noise_gain;
    size_t most_chosen;
    /// For 1 to 8 receive antennas: what a tap must explain, in units of the noise variance.
    std::vector<double> thresholds;
    std::map<size_t, std::vector<wide>> kept_columns = {};

    const std::vector<wide>& column(size_t other);
    /// `projections` and `taps` are [rx][tx * tap]. Returns the response's error variance.
    double solve(const matrix<complex>& projections, size_t rx_antennas, double noise_variance,
                 matrix<wide>& taps);
};

/// The `exact` estimator: correlates with the training, searches the taps, and transforms them.
class searching_estimator : public channel_estimator {
public:
    /// Makes the search for the indices of two levels: of noise to data, and of noise to channel.
    using designer = std::function<std::shared_ptr<tap_search>(size_t, size_t)>;

    /// `noise_levels` are the ratios of noise to power that it is designed for, from high to low.
    searching_estimator(std::shared_ptr<training_correlator> correlator,
                        std::vector<double> noise_levels, double training_power, designer design);

    size_t span() const override { return d_correlator->span(); }
    void estimate(const complex* const* samples, channel_state& state) override;

    /// The channel's power gain, and the noise variance, held above the lowest level.
    std::pair<double, double> measure(const complex* const* samples, size_t rx_antennas,
                                      double noise_variance) const;
    /// `data_power` is that of the data which is still in the samples, as received.
    void fit(const complex* const* samples, double channel_power, double data_power,
             double noise_variance, channel_state& state);

private:
    size_t nearest_level(double ratio) const;
    tap_search& search_for(double noise_to_data, double noise_to_channel);

    std::shared_ptr<training_correlator> d_correlator;
    std::vector<double> d_noise_levels;
    double d_training_power;
    designer d_design;
    std::map<std::pair<size_t, size_t>, std::shared_ptr<tap_search>> d_searches;
    fft d_forward;
    aligned_vector<complex> d_impulse;
};

} // namespace gr::oqam::kernel
