#pragma once

#include <gnuradio/oqam/api.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::oqam::kernel {

/// How FFTW picks its algorithm. Timing the candidates gives a faster transform, but takes about
/// 0.1 s per size, and the last bits of the result may then differ from run to run.
enum class planning { reproducible, timed };

/// OQAM synthesis filter bank. A symbol is M values in FFT order, and gives M/2 samples.
class OQAM_API synthesis_bank {
public:
    synthesis_bank(size_t subcarriers, const std::vector<float>& taps,
                   planning plan = planning::timed);
    synthesis_bank(synthesis_bank&&) noexcept;
    ~synthesis_bank();

    size_t subcarriers() const;
    /// Samples that flush() writes: the number of taps less M/2.
    size_t tail_length() const;

    /// Writes count * M/2 samples.
    void push(const complex* symbols, size_t count, complex* samples);
    void push(const float* symbols, size_t count, complex* samples);
    /// Ends the frame: writes its tail, and restarts the symbol index.
    void flush(complex* tail);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

/// OQAM analysis filter bank. The real part of its output is the data.
class OQAM_API analysis_bank {
public:
    analysis_bank(size_t subcarriers, const std::vector<float>& taps,
                  planning plan = planning::timed);
    analysis_bank(analysis_bank&&) noexcept;
    ~analysis_bank();

    size_t subcarriers() const;
    /// Whole symbols in a frame of so many samples.
    size_t symbols_in(size_t samples) const;
    /// Samples that so many symbols span.
    size_t samples_for(size_t symbols) const;

    /// Analyses all symbols that lie within `count` samples, numbering them from `first_symbol`.
    /// Returns how many it wrote. Independent of the stream below.
    size_t analyze(const complex* samples, size_t count, uint64_t first_symbol, complex* symbols);

    /// Samples that the stream holds towards its next symbol.
    size_t pending() const;
    /// Continues the stream. Writes, and returns, symbols_in(pending() + count) symbols.
    size_t push(const complex* samples, size_t count, complex* symbols);
    /// Starts a new frame.
    void reset();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::oqam::kernel
