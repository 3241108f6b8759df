#include "training_cleaner.h"

namespace gr::oqam::kernel {

training_cleaner::training_cleaner(const sync_design& design)
    : d_design(design), d_analysis(design.subcarriers, design.taps),
      d_synthesis(design.subcarriers, design.taps), d_is_active(design.subcarriers),
      d_grid(symbols() * design.subcarriers) {
    for (uint32_t m : design.active)
        d_is_active[m] = true;
}

void training_cleaner::clean(const acquisition& frame, size_t rx, complex* samples) {
    const size_t size = d_design.subcarriers, streams = d_design.tx_antennas;
    const float floor = frame.noise_floor[rx];
    d_analysis.analyze(samples, d_analysis.samples_for(symbols()), 0, d_grid.data());
    for (size_t m = 0; m < size; ++m) {
        // Our own data reaches the subcarriers next to the active ones.
        const bool is_ours =
            d_is_active[m] || d_is_active[(m + 1) % size] || d_is_active[(m + size - 1) % size];
        if (is_ours && frame.noise[rx][m] <= floor)
            continue;
        for (size_t row = 0; row < symbols(); ++row) {
            complex expected;
            for (size_t tx = 0; tx < streams; ++tx)
                expected += frame.rough_response[rx * streams + tx][m] *
                            d_design.training_at(tx, int64_t(row) - int64_t(d_design.reach))[m];
            complex& cell = d_grid[row * size + m];
            const float excess = std::norm(cell - expected) / floor;
            cell = expected + (cell - expected) / std::sqrt(std::max(1.0f, excess));
        }
    }
    for (complex& cell : d_grid)
        cell /= 2;
    d_synthesis.push(d_grid.data(), symbols(), samples);
    d_synthesis.flush(samples + symbols() * d_design.hop());
}

} // namespace gr::oqam::kernel
