#include "symbol_source.h"

#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::link {

namespace {

class bank_source : public symbol_source {
public:
    bank_source(const frame_design& design, size_t rx_antennas, float training_peak_ratio)
        : d_design(design), d_bank(design.subcarriers, design.taps, design.active),
          d_rx_antennas(rx_antennas), d_training_peak_ratio(training_peak_ratio) {}

    size_t inputs() const override { return d_rx_antennas; }
    const float* noise_floors(const burst& frame) const override {
        return frame.acquired().noise_floor.data();
    }
    const channel_state& start(burst&, const channel_state& estimate) override { return estimate; }
    bool is_ready(const burst& frame, size_t first, size_t count, size_t more) const override {
        return frame.has(first, d_design.samples_for(count + more + 1));
    }
    bool can_read_again() const override { return true; }
    bool has_read(size_t) const override { return false; }

    void read(burst& frame, const kernel::drift_filter& phase, symbol_block& block) override {
        const size_t length = d_design.samples_for(block.count);
        const double first_phase = phase.value - phase.rate * length / 2;
        block.is_weighted = false;
        auto& samples = frame.read(block.first, length, first_phase, phase.rate);
        const float ratio = peak_ratio_at(block.first, d_design, d_training_peak_ratio);
        for (size_t rx = 0; rx < d_rx_antennas; ++rx)
            d_bank.analyze(samples[rx], length, block.first, ratio, block.grid[rx]);
    }

private:
    const frame_design& d_design;
    kernel::blanking_bank d_bank;
    size_t d_rx_antennas;
    float d_training_peak_ratio;
};

// Each call of an equaliser is costly, so stretches grow. They start short, so that a frame that
// was cut after its header is given up soon.
constexpr size_t first_stretch_symbols = 32, stretch_growth = 4, longest_stretch_samples = 1 << 20;
// An equaliser reads so far around each symbol. The bank's phases repeat every 4 symbols.
constexpr size_t context_symbols = 8, phase_period = 4;

/// Scaled to equal noise, the equaliser's output is a channel with one real gain per stream and
/// subcarrier. The tracker follows that as it would any other.
class equalizer_source : public symbol_source {
public:
    equalizer_source(const frame_design& design, float training_peak_ratio,
                     sample_equalizer equalizer)
        : d_design(design), d_bank(design.subcarriers, design.taps, design.active),
          d_training_peak_ratio(training_peak_ratio), d_equalizer(std::move(equalizer)),
          d_shown(design.subcarriers, design.tx_antennas, design.tx_antennas),
          d_gains(design.tx_antennas, design.subcarriers),
          d_usual_precision(design.tx_antennas, design.subcarriers) {}

    size_t inputs() const override { return d_design.tx_antennas; }
    const float* noise_floors(const burst&) const override { return d_floors.data(); }

    const channel_state& start(burst& frame, const channel_state& estimate) override {
        d_estimate = &estimate;
        d_stretch_symbols = first_stretch_symbols;
        equalize(frame, d_design.training_symbols(), frame.symbols());
        const size_t size = d_design.subcarriers;
        const float noise = frame.acquired().noise_floor[0];
        d_floors.fill(noise);
        d_usual_precision.clear();
        for (size_t tx = 0; tx < inputs(); ++tx)
            for (size_t m = 0; m < size; ++m) {
                float& usual = d_usual_precision[tx][m];
                for (size_t row = 0; row < d_end - d_first_row; ++row)
                    usual = std::max(usual, d_stretch.precision[tx][row * size + m]);
                d_gains[tx][m] = std::sqrt(usual * noise / 2);
                d_shown.response[tx * inputs() + tx][m] = d_gains[tx][m];
            }
        d_shown.error = estimate.error;
        d_shown.noise.fill(noise);
        return d_shown;
    }

    bool is_ready(const burst& frame, size_t first, size_t count, size_t) const override {
        const size_t symbols = stretch_end(frame, first, count) + context_symbols;
        return first + count <= d_end || frame.has(0, d_design.samples_for(symbols));
    }

    bool can_read_again() const override { return false; }

    bool has_read(size_t symbol) const override {
        return symbol < d_end || d_equalizer.needs_frame_start;
    }

    void read(burst& frame, const kernel::drift_filter& phase, symbol_block& block) override {
        if (block.first + block.count > d_end) {
            equalize(frame, block.first, stretch_end(frame, block.first, block.count));
            d_stretch_symbols *= stretch_growth;
            if (!d_equalizer.needs_frame_start)
                d_stretch_symbols =
                    std::min(d_stretch_symbols, longest_stretch_samples / d_design.hop());
        }
        const size_t size = d_design.subcarriers;
        block.is_weighted = true;
        for (size_t row = 0; row < block.count; ++row) {
            const double from_middle = (row - (block.count - 1) / 2.0) * d_design.hop();
            const complex turn = kernel::unit(-phase.value - phase.rate * from_middle);
            const size_t from = (block.first + row - d_first_row) * size;
            for (size_t tx = 0; tx < inputs(); ++tx)
                for (size_t m = 0; m < size; ++m) {
                    block.grid[tx][row * size + m] =
                        d_stretch.values[tx][from + m] * (turn * d_gains[tx][m]);
                    block.weights[tx][row * size + m] =
                        d_stretch.precision[tx][from + m] / (d_usual_precision[tx][m] + 1e-30f);
                }
        }
    }

private:
    /// A whole number of blocks, unless the frame ends first.
    size_t stretch_end(const burst& frame, size_t first, size_t count) const {
        return std::min(frame.symbols(),
                        first + kernel::divided_up(d_stretch_symbols, count) * count);
    }

    void equalize(burst& frame, size_t first, size_t end) {
        const size_t before =
            d_equalizer.needs_frame_start ? first : std::min(first, context_symbols);
        d_first_row = (first - before) / phase_period * phase_period;
        const size_t rows = std::min(frame.symbols(), end + context_symbols) - d_first_row;
        const size_t length = d_design.samples_for(rows);
        auto& samples = frame.read(d_first_row, length);
        const float ratio = peak_ratio_at(d_first_row, d_design, d_training_peak_ratio);
        aligned_vector<complex> grid(rows * d_design.subcarriers);
        for (size_t rx = 0; rx < frame.antennas(); ++rx)
            d_bank.analyze(samples[rx], length, 0, ratio, grid.data());
        d_stretch = d_equalizer.run(samples, length, *d_estimate);
        kernel::require(d_stretch.values.columns() == grid.size(),
                        "the equalizer gave too few symbols, or too many");
        d_end = end;
    }

    const frame_design& d_design;
    kernel::blanking_bank d_bank;
    float d_training_peak_ratio;
    sample_equalizer d_equalizer;
    std::array<float, kernel::max_antennas> d_floors{};
    const channel_state* d_estimate = nullptr;
    channel_state d_shown;
    matrix<float> d_gains, d_usual_precision;
    soft_grid d_stretch;
    size_t d_first_row = 0, d_end = 0, d_stretch_symbols = 0;
};

} // namespace

std::unique_ptr<symbol_source> make_bank_source(const frame_design& design, size_t rx_antennas,
                                                float training_peak_ratio) {
    return std::make_unique<bank_source>(design, rx_antennas, training_peak_ratio);
}

std::unique_ptr<symbol_source> make_equalizer_source(const frame_design& design,
                                                     float training_peak_ratio,
                                                     sample_equalizer equalizer) {
    return std::make_unique<equalizer_source>(design, training_peak_ratio, std::move(equalizer));
}

} // namespace gr::oqam::link
