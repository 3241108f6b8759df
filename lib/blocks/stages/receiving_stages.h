#pragma once

#include "frame.h"
#include "kernel/detect/staggering.h"
#include "kernel/estimation/estimators.h"
#include "kernel/estimation/noise_meter.h"
#include "one_tap_equalizer.h"

#include <optional>

/// Stages for frames of samples that are one preamble and then nothing but data, with whole ramps.
namespace gr::oqam {

/// Adds the tag `oqam_estimates`, as PreambleEstimator.estimate() would.
class estimating_stage : public native_stage {
public:
    struct design {
        std::shared_ptr<kernel::channel_estimator> estimator;
        std::shared_ptr<kernel::noise_meter::in_ramp> meter;
        std::optional<float> noise_variance; ///< measured if not given
        std::vector<uint32_t> active;
        size_t least_samples;
        float leakage; ///< the data's power on the pilots, if the estimator's error leaves it out
    };
    estimating_stage(design parts, size_t rx_antennas);
    frame transform(frame samples) override;

private:
    design d_design;
    size_t d_span;
    kernel::matrix<complex> d_head;
    kernel::channel_state d_state;
};

/// The analysis bank, the one-tap equaliser and the destagger. It gives QAM symbols, and on a
/// second port the variances of their two cells.
class detecting_stage : public native_stage {
public:
    detecting_stage(const std::vector<float>& taps, std::shared_ptr<one_tap_equalizer> equalizer,
                    kernel::staggering places, bool has_variances);
    frame transform(frame samples) override;

private:
    void start_frame(tag_list& tags);
    void analyze(const frame& samples, size_t first_symbol, size_t count);
    void detect_pair(size_t row, size_t data_symbol, size_t tx, complex* symbols);

    kernel::analysis_bank d_bank;
    std::shared_ptr<one_tap_equalizer> d_equalizer;
    kernel::staggering d_places;
    bool d_has_variances;
    kernel::aligned_vector<complex> d_samples;
    kernel::matrix<complex> d_grid;             ///< [rx][symbol * M]
    kernel::matrix<float> d_cells, d_variances; ///< [2][M] and [tx][M]
};

} // namespace gr::oqam
