#pragma once

#include "fft.h"
#include "masked_impulses.h"

// An impulse is short in time and covers every subcarrier. Zeroing its samples costs a little of
// the signal, and takes all of the impulse away.
namespace gr::oqam::kernel {

/// Data exceeds its usual power by this factor once in 160,000 samples.
constexpr float data_peak_ratio = 12;

/// The power above which a sample counts as an impulse: `peak_ratio` times the usual power.
/// Returns 0 if no sample is so strong. The first `lead` samples have no say in what is usual.
float impulse_threshold(const complex* samples, size_t count, float peak_ratio, size_t lead = 0);

/// Zeroes the samples above the threshold, unless that is 0.
void blank(complex* samples, size_t count, float threshold);

/// An analysis bank that blanks impulses, if that makes our subcarriers quieter.
///
/// A strong neighbour has peaks too. They lie outside our band, and cutting them would spray its
/// power into it.
class blanking_bank {
public:
    blanking_bank(size_t subcarriers, const std::vector<float>& taps, std::vector<uint32_t> active)
        : bank(subcarriers, taps, receiver_planning(subcarriers)), d_active(std::move(active)),
          d_masked(subcarriers, d_active), d_powers(subcarriers) {}

    /// As analysis_bank::analyze. Returns whether it blanked, and `samples` then show that too.
    /// The first `early_rows` lie before the frame, where anything may be.
    bool analyze(complex* samples, size_t count, uint64_t first_symbol, float peak_ratio,
                 complex* grid, size_t early_rows = 0);

    analysis_bank bank;

private:
    void add_powers(const complex* grid, size_t symbols);
    float usual_power(const complex* grid, size_t symbols);
    bool is_outweighed(const complex* grid, size_t symbols) const;
    bool has_strong_subcarrier(const complex* grid, size_t symbols);

    std::vector<uint32_t> d_active;
    masked_impulses d_masked;
    aligned_vector<complex> d_blanked, d_grid;
    std::vector<float> d_powers, d_sorted;
};

} // namespace gr::oqam::kernel
