#pragma once

#include "frame.h"
#include "kernel/detect/one_tap.h"
#include "kernel/detect/staggering.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/estimators.h"
#include "kernel/estimation/noise_meter.h"

#include <optional>

/// Stages for frames of samples that are one preamble and then nothing but data, with whole ramps.
namespace gr::oqam {

/// Adds the tag `oqam_estimates`, as PreambleEstimator.estimate() would.
class estimating_stage : public native_stage {
public:
    struct design {
        std::shared_ptr<kernel::channel_estimator> estimator;
        std::shared_ptr<kernel::noise_meter> meter;
        std::optional<float> noise_variance; ///< measured if not given
        std::vector<uint32_t> active;
        size_t least_samples;
        float leakage; ///< the data's power on the pilots, if the estimator's error leaves it out
    };
    estimating_stage(design parts, size_t rx_antennas);
    frame transform(frame samples) override;

private:
    void estimate(const complex* const* head, float noise_variance);

    design d_design;
    size_t d_span;
    kernel::matrix<complex> d_head;
    kernel::channel_state d_channel;
};

/// The analysis bank, the one-tap equaliser and the destagger. It gives QAM symbols, and on a
/// second port the variances of their two cells.
class detecting_stage : public native_stage {
public:
    struct design {
        std::vector<float> taps, mask;
        kernel::staggering places;
        kernel::one_tap::rule rule;
        size_t tx_antennas, preamble_symbols;
        std::vector<complex> leak; ///< [symbol][tx][M]: of the preamble on the first data
        bool has_variances;
    };
    detecting_stage(design parts, size_t rx_antennas);
    frame transform(frame samples) override;

private:
    void design_equalizer(tag_list& tags);
    void analyze(const frame& samples, size_t first_symbol, size_t count);
    void detect_pair(size_t row, size_t data_symbol, size_t tx, complex* symbols);

    design d_design;
    kernel::analysis_bank d_bank;
    kernel::channel_state d_channel;
    kernel::one_tap d_equalizer;
    kernel::training_leak d_leak;
    kernel::aligned_vector<complex> d_samples, d_equalized;
    kernel::matrix<complex> d_grid;             ///< [rx][symbol * M]
    kernel::matrix<float> d_cells, d_variances; ///< [2][M] and [tx][M]
};

} // namespace gr::oqam
