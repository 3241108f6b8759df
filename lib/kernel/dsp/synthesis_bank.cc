#include "fft.h"
#include "kernel/simd/dispatch.h"
#include "polyphase.h"

#include <algorithm>

namespace gr::oqam::kernel {

struct synthesis_bank::state : polyphase {
    state(size_t subcarriers, const std::vector<float>& prototype, planning plan)
        : polyphase(subcarriers, prototype, false), transform(subcarriers, fft::inverse, plan),
          history(2 * rows - 1), storage(history + batch, subcarriers), spectra(group, subcarriers),
          pairs(group, subcarriers), mirror(wrapped(int64_t(length) - 1 - hop, subcarriers)),
          last_hop(hop) {
        for (auto& rows_of_half : inputs)
            rows_of_half.resize(rows + batch / 2);
        for (size_t row = 0; row < history + batch; ++row)
            periods.push_back(storage[row]);
        for (size_t half = 0; half < 2; ++half)
            for (size_t row = rows; row-- > 0;)
                reversed_taps[half].push_back(taps[row] + hop * half);
    }

    template <class Value>
    void push(const Value* symbols, size_t count, complex* samples) {
        for (size_t done = 0; done < count; done += batch) {
            const size_t now = std::min(batch, count - done);
            make_periods(symbols + done * subcarriers, now);
            overlap(now, samples + done * hop);
        }
    }

    void make_periods(const complex* symbols, size_t count) {
        for (size_t s = 0; s < count; s += group) {
            const size_t together = std::min(group, count - s);
            // A complex product takes j^n at no cost, which keeps three tables out of the cache.
            for (size_t i = 0; i < together; ++i, symbols += subcarriers)
                simd::multiply(spectra[i], symbols, twiddles[0], subcarriers, symbol++);
            for (size_t i = 0; i < together; ++i)
                transform(spectra[i], periods[history + s + i]);
        }
    }

    // Two real symbols share a transform. The period y of a real symbol n is its own mirror image:
    //   conj(y[mirror - k]) = (-1)^n y[k], with indices modulo M.
    // So w = IDFT((d_n + j d_n+1) twiddle_n) / 2 gives both periods, as w +- its mirror image.
    void make_periods(const float* symbols, size_t count) {
        const simd::loops& loops = simd::best();
        for (size_t s = 0; s + 1 < count; s += 2 * group) {
            const size_t together = std::min(group, (count - s) / 2);
            for (size_t i = 0; i < together; ++i, symbols += 2 * subcarriers, symbol += 2)
                loops.multiply_pair(simd::floats(spectra[i]), symbols, symbols + subcarriers,
                                    simd::floats(twiddles[symbol % 4]), subcarriers);
            for (size_t i = 0; i < together; ++i)
                transform(spectra[i], pairs[i]);
            for (size_t i = 0, odd = symbol % 2; i < together; ++i) {
                complex* const* both = &periods[history + s + 2 * i];
                split(pairs[i], both[odd], both[1 - odd]);
            }
        }
        if (count % 2) {
            simd::multiply(spectra[0], symbols, twiddles[symbol++ % 4], subcarriers);
            transform(spectra[0], periods[history + count - 1]);
        }
    }

    void split(const complex* pair, complex* even, complex* odd) const {
        const std::pair<size_t, size_t> runs[] = {{0, mirror + 1}, {mirror + 1, subcarriers}};
        for (const auto& [first, end] : runs)
            simd::best().split_mirrored(simd::floats(even + first), simd::floats(odd + first),
                                        simd::floats(pair + first), end - first);
    }

    // Hop n takes the first halves of periods n, n-2, ... and the second halves of n-1, n-3, ...
    void overlap(size_t count, complex* samples) {
        for (size_t parity = 0; parity < std::min<size_t>(2, count); ++parity) {
            const size_t out_rows = (count - parity + 1) / 2;
            float* outputs[batch / 2];
            for (size_t s = 0; s < out_rows; ++s)
                outputs[s] = simd::floats(samples + (2 * s + parity) * hop);
            simd::column_filter halves[2];
            for (size_t half = 0; half < 2; ++half) {
                for (size_t r = 0; r + 1 < rows + out_rows; ++r)
                    inputs[half][r] = simd::floats(periods[2 * r + parity + 1 - half] + half * hop);
                halves[half] = {inputs[half].data(), reversed_taps[half].data()};
            }
            simd::best().filter_columns(outputs, out_rows, halves, 2, rows, 2 * hop);
        }
        complex* spent[batch];
        std::copy_n(periods.begin(), count, spent);
        std::copy_n(spent, count,
                    std::copy(periods.begin() + count, periods.end(), periods.begin()));
    }

    void overlap_silence(size_t count, complex* samples) {
        for (size_t s = 0; s < count; ++s)
            std::fill_n(periods[history + s], subcarriers, complex{});
        overlap(count, samples);
    }

    void flush(complex* tail) {
        const size_t whole_hops = length / hop - 1;
        for (size_t done = 0; done < whole_hops; done += batch)
            overlap_silence(std::min(batch, whole_hops - done), tail + done * hop);
        if (length % hop) {
            overlap_silence(1, last_hop.data());
            std::copy_n(last_hop.data(), length % hop, tail + whole_hops * hop);
        }
        // What is left meets only the zero padding, but a NaN would survive that.
        for (size_t row = 0; row + whole_hops < history; ++row)
            std::fill_n(periods[row], subcarriers, complex{});
        symbol = 0;
    }

    fft transform;
    size_t history;
    matrix<complex> storage, spectra, pairs;
    size_t mirror;
    std::vector<complex*> periods; ///< inverse transforms, oldest first
    aligned_vector<complex> last_hop;
    std::vector<const float*> inputs[2], reversed_taps[2];
    uint64_t symbol = 0;
};

synthesis_bank::synthesis_bank(size_t subcarriers, const std::vector<float>& taps, planning plan)
    : d_state(std::make_unique<state>(subcarriers, taps, plan)) {}
synthesis_bank::synthesis_bank(synthesis_bank&&) noexcept = default;
synthesis_bank::~synthesis_bank() = default;

size_t synthesis_bank::subcarriers() const {
    return d_state->subcarriers;
}

size_t synthesis_bank::tail_length() const {
    return d_state->length - d_state->hop;
}

void synthesis_bank::push(const complex* symbols, size_t count, complex* samples) {
    d_state->push(symbols, count, samples);
}

void synthesis_bank::push(const float* symbols, size_t count, complex* samples) {
    d_state->push(symbols, count, samples);
}

void synthesis_bank::flush(complex* tail) {
    d_state->flush(tail);
}

} // namespace gr::oqam::kernel
