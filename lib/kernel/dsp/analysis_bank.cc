#include "fft.h"
#include "kernel/simd/dispatch.h"
#include "polyphase.h"

#include <algorithm>

namespace gr::oqam::kernel {

struct analysis_bank::state : polyphase {
    state(size_t subcarriers, const std::vector<float>& prototype, planning plan)
        : polyphase(subcarriers, prototype, true), transform(subcarriers, fft::forward, plan),
          folded(batch / 2, subcarriers), spectra(group, subcarriers), padded(rows * subcarriers),
          inputs(rows + batch / 2) {
        for (size_t row = 0; row < rows; ++row)
            tap_rows.push_back(taps[row]);
        pending.reserve(2 * length);
    }

    // Each symbol reads rows * M samples, which can be more than the prototype's length.
    // Symbols of one parity lie M samples apart, so they share all but one of their rows.
    void run(const complex* samples, size_t count, uint64_t first_symbol, complex* symbols) {
        for (size_t done = 0; done < count; done += batch)
            for (size_t first = done; first < std::min(done + 2, count); ++first) {
                const size_t out_rows = (std::min(done + batch, count) - first + 1) / 2;
                fold(samples + first * hop, out_rows);
                for (size_t s = 0; s < out_rows; s += group)
                    finish(s, std::min(group, out_rows - s), first_symbol + first + 2 * s,
                           symbols + (first + 2 * s) * subcarriers);
            }
    }

    void finish(size_t first_row, size_t count, uint64_t symbol, complex* out) {
        for (size_t i = 0; i < count; ++i)
            transform(folded[first_row + i], spectra[i]);
        for (size_t i = 0; i < count; ++i)
            simd::multiply(out + 2 * i * subcarriers, spectra[i], twiddles[0], subcarriers,
                           -(symbol + 2 * i));
    }

    void fold(const complex* samples, size_t out_rows) {
        float* outputs[batch / 2];
        for (size_t s = 0; s < out_rows; ++s)
            outputs[s] = simd::floats(folded[s]);
        for (size_t r = 0; r + 1 < rows + out_rows; ++r)
            inputs[r] = simd::floats(samples + r * subcarriers);
        const simd::column_filter filter{inputs.data(), tap_rows.data()};
        simd::best().filter_columns(outputs, out_rows, &filter, 1, rows, 2 * subcarriers);
    }

    size_t windows_in(size_t samples, size_t window) const {
        return samples < window ? 0 : (samples - window) / hop + 1;
    }

    fft transform;
    matrix<complex> folded, spectra;
    aligned_vector<complex> padded, pending;
    std::vector<const float*> inputs, tap_rows;
    uint64_t symbol = 0;
};

analysis_bank::analysis_bank(size_t subcarriers, const std::vector<float>& taps, planning plan)
    : d_state(std::make_unique<state>(subcarriers, taps, plan)) {}
analysis_bank::analysis_bank(analysis_bank&&) noexcept = default;
analysis_bank::~analysis_bank() = default;

size_t analysis_bank::subcarriers() const {
    return d_state->subcarriers;
}

size_t analysis_bank::symbols_in(size_t samples) const {
    return d_state->windows_in(samples, d_state->length);
}

size_t analysis_bank::samples_for(size_t symbols) const {
    return symbols ? (symbols - 1) * d_state->hop + d_state->length : 0;
}

size_t analysis_bank::analyze(const complex* samples, size_t count, uint64_t first_symbol,
                              complex* symbols) {
    state& s = *d_state;
    const size_t total = symbols_in(count), in_place = s.windows_in(count, s.padded.size());
    s.run(samples, in_place, first_symbol, symbols);
    for (size_t n = in_place; n < total; ++n) {
        std::copy_n(samples + n * s.hop, s.length, s.padded.data());
        s.run(s.padded.data(), 1, first_symbol + n, symbols + n * s.subcarriers);
    }
    return total;
}

size_t analysis_bank::pending() const {
    return d_state->pending.size();
}

size_t analysis_bank::push(const complex* samples, size_t count, complex* symbols) {
    state& s = *d_state;
    // Only the symbols that start among the held samples need a copy of the new ones.
    const size_t held = s.pending.size(), straddling = (held + s.hop - 1) / s.hop;
    const size_t joined = held ? std::min(count, samples_for(straddling) - held) : 0;
    s.pending.insert(s.pending.end(), samples, samples + joined);
    size_t written = analyze(s.pending.data(), s.pending.size(), s.symbol, symbols);
    if (written < straddling) {
        s.pending.erase(s.pending.begin(), s.pending.begin() + written * s.hop);
    } else {
        const size_t start = written * s.hop - held;
        written += analyze(samples + start, count - start, s.symbol + written,
                           symbols + written * s.subcarriers);
        s.pending.assign(samples + (written * s.hop - held), samples + count);
    }
    s.symbol += written;
    return written;
}

void analysis_bank::reset() {
    d_state->pending.clear();
    d_state->symbol = 0;
}

} // namespace gr::oqam::kernel
