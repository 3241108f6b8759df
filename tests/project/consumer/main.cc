// A program outside the project: one symbol through both banks of the installed library.
#include <gnuradio/oqam/blocks.h>
#include <gnuradio/oqam/kernel/filter_banks.h>

#include <cmath>

int main() {
    namespace oqam = gr::oqam;
    const std::vector<float> taps{0.5, 0.5, 0.5, 0.5}, sent{1, -1, -1, 1};
    oqam::kernel::synthesis_bank synthesis(4, taps);
    oqam::complex samples[4], received[4];
    synthesis.push(sent.data(), 1, samples);
    synthesis.flush(samples + 2);
    oqam::kernel::analysis_bank(4, taps).push(samples, 4, received);
    for (int m = 0; m < 4; ++m)
        if (std::abs(received[m].real() - sent[m]) > 1e-5)
            return 1;
    return oqam::analysis_bank::make(4, taps)->name() != "oqam_analysis_bank";
}
