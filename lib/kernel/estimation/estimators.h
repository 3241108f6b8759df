#pragma once

#include "channel_state.h"
#include "kernel/dsp/fft.h"

#include <functional>

// The run-time halves of the linear channel estimators. Python designs what they hold.
namespace gr::oqam::kernel {

/// Turns the first samples of a frame into a response.
class channel_estimator {
public:
    channel_estimator(size_t subcarriers, size_t tx_antennas)
        : subcarriers(subcarriers), tx_antennas(tx_antennas) {}
    virtual ~channel_estimator() = default;
    /// Samples that estimate() reads from each antenna.
    virtual size_t span() const = 0;
    /// `samples` is [rx][span]. Reads the state's noise, and writes its response and error.
    virtual void estimate(const complex* const* samples, channel_state& state) = 0;
    /// Designs now what it otherwise would at its first use, so that no frame has to wait.
    virtual void prepare() {}
    /// False if it may have an error floor, so that a smoother could do far better.
    virtual bool is_trusted() const { return true; }

    const size_t subcarriers, tx_antennas;
};

/// Weights the analysis bank's outputs y at the pilot symbols, subcarrier by subcarrier:
/// H[tx][m] = sum over n of weights[tx][n][m] * y[n][m].
class pilot_combiner : public channel_estimator {
public:
    /// The error is `noise_gain` times the noise, plus `leakage` times the response's energy.
    pilot_combiner(size_t subcarriers, const std::vector<float>& taps, std::vector<size_t> symbols,
                   std::vector<complex> weights, float noise_gain, float leakage);

    size_t span() const override;
    void estimate(const complex* const* samples, channel_state& state) override;
    /// For one receive antenna. Writes rows `first_link` on of `response`.
    void combine(const complex* samples, matrix<complex>& response, size_t first_link);

private:
    analysis_bank d_bank;
    std::vector<size_t> d_symbols;
    std::vector<complex> d_weights, d_received;
    float d_noise_gain, d_leakage;
};

/// Correlates weighted samples with the training signal: S^H W r, of weighted least squares.
class training_correlator {
public:
    /// `training` is [tx][sample]. The result has lags first_tap to first_tap + taps - 1.
    training_correlator(size_t subcarriers, const std::vector<std::vector<complex>>& training,
                        size_t rows, int first_tap, size_t taps);

    size_t span() const { return rows * subcarriers; }
    /// W couples only samples a multiple of M apart: `weights` is [row][row][M]. Writes [tx][tap].
    void correlate(const complex* samples, const float* weights, complex* out);

    const size_t subcarriers, tx_antennas, rows, taps;
    const int first_tap;

private:
    size_t d_size;
    fft d_forward, d_inverse;
    matrix<complex> d_templates;
    aligned_vector<complex> d_weighted, d_spectrum, d_product, d_lags;
};

/// Fits a window of taps, and transforms them to a response: H = DFT(solver * projection).
/// The projection comes from a correlator or a combiner. Each SNR has its own solver.
class tap_estimator : public channel_estimator {
public:
    struct level {
        float noise_to_signal;
        std::vector<float> weights;               ///< for a training_correlator
        std::vector<std::complex<double>> solver; ///< [tx * tap][tx * tap]
        float noise_gain;
    };

    /// `design` gives the level for an index into `noise_levels`, when that is first needed.
    tap_estimator(std::shared_ptr<training_correlator> correlator,
                  const std::vector<float>& noise_levels, std::function<level(size_t)> design,
                  float training_power);
    tap_estimator(std::shared_ptr<pilot_combiner> combiner, int first_tap, size_t taps,
                  std::vector<level> levels, float training_power);

    size_t span() const override;
    void estimate(const complex* const* samples, channel_state& state) override;
    void prepare() override;

private:
    tap_estimator(size_t subcarriers, size_t tx_antennas, int first_tap, size_t taps,
                  std::vector<level> levels, float training_power);
    size_t level_for(const complex* const* samples, size_t rx_antennas, float noise) const;
    const level& designed(size_t index);
    void project(const complex* samples, const level& chosen);
    size_t bin(size_t tap) const;

    size_t d_taps;
    int d_first_tap;
    std::vector<level> d_levels; ///< with no solver until they are designed
    std::function<level(size_t)> d_design;
    float d_training_power;
    std::shared_ptr<training_correlator> d_correlator;
    std::shared_ptr<pilot_combiner> d_combiner;
    fft d_forward, d_inverse;
    matrix<complex> d_combined;
    aligned_vector<complex> d_projection, d_impulse;
};

} // namespace gr::oqam::kernel
