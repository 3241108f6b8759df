#include "stretch_reader.h"

namespace gr::oqam::link {

namespace {
// Impulses are judged against the power over so many symbols.
constexpr size_t block_symbols = 8;
} // namespace

void stretch_reader::copy_samples(const burst& frame, size_t rx, size_t first, drift moved,
                                  size_t count) {
    const kernel::acquisition& found = frame.acquired();
    const int64_t since_start = moved.slip + int64_t(first * d_design.hop());
    const size_t heard = std::clamp<int64_t>(frame.end() - found.start - since_start, 0, count);
    d_samples.assign(count, complex{});
    simd::rotate(d_samples.data(), frame.stream().at(rx, found.start + since_start), found.gain, 0,
                 heard, found.dc[rx]);
    // The training is the same in each frame, and so can be like its own image.
    const size_t training_end =
        d_design.training_symbols() * d_design.hop() + d_design.taps.size() / 2;
    const int64_t fresh =
        std::max<int64_t>(training_end, d_images.measured_until[rx] - found.start);
    const size_t skipped = std::clamp<int64_t>(fresh - since_start, 0, heard);
    d_images.meters[rx].add(d_samples.data() + skipped, heard - skipped);
    d_images.measured_until[rx] = found.start + std::max<int64_t>(fresh, since_start + heard);
    const complex image = d_images.meters[rx].ratio();
    for (size_t i = 0; image != complex{} && i < heard; ++i)
        d_samples[i] -= image * std::conj(d_samples[i]);
    simd::rotate(d_samples.data(), d_samples.data(), 1, -found.frequency - moved.frequency, heard);
}

void stretch_reader::read(const burst& frame, size_t first, drift moved,
                          kernel::surface<complex>& grid) {
    const size_t size = d_design.subcarriers, symbols = grid.symbols();
    d_symbols.resize(block_symbols * size);
    for (size_t rx = 0; rx < grid.layers(); ++rx) {
        copy_samples(frame, rx, first, moved, d_design.samples_for(symbols));
        d_clean[rx].assign(d_samples.size() + 2 * padding(), complex{});
        complex* const clean = &d_clean[rx][padding()];
        std::copy(d_samples.begin(), d_samples.end(), clean);
        for (size_t row = 0; row < symbols; row += block_symbols) {
            const size_t count = std::min(block_symbols, symbols - row);
            const complex* from = &d_samples[row * d_design.hop()];
            d_block.assign(from, from + d_design.samples_for(count));
            const float ratio = peak_ratio_at(first + row, d_design, d_sync.peak_ratio);
            if (d_bank.analyze(d_block.data(), d_block.size(), first + row, ratio,
                               d_symbols.data()))
                for (size_t i = 0; i < d_block.size(); ++i)
                    if (d_block[i] != from[i])
                        clean[row * d_design.hop() + i] = d_block[i];
            for (size_t n = 0; n < count; ++n)
                std::copy_n(&d_symbols[n * size], size, grid(rx, row + n));
        }
    }
}

} // namespace gr::oqam::link
