#include "one_tap_equalizer.h"
#include "estimate_tag.h"

namespace gr::oqam {

one_tap_equalizer::one_tap_equalizer(size_t rx_antennas, size_t tx_antennas,
                                     kernel::one_tap::rule rule, size_t preamble_symbols,
                                     std::vector<float> mask, std::vector<complex> leak)
    : subcarriers(mask.size()), rx_antennas(rx_antennas), tx_antennas(tx_antennas),
      preamble_symbols(preamble_symbols), d_kernel(subcarriers, rx_antennas, tx_antennas, rule),
      d_rule(rule), d_mask(std::move(mask)), d_leak(std::move(leak), tx_antennas, subcarriers),
      d_state(subcarriers, rx_antennas, tx_antennas), d_equalized(subcarriers) {}

bool one_tap_equalizer::start_frame(const pmt::pmt_t& estimates) {
    if (!read_estimate_tag(estimates, d_mask, d_state))
        return false;
    d_state.add_error_to_noise();
    d_kernel.set_rule(d_rule);
    d_kernel.design(d_state.response, d_state.noise);
    return true;
}

void one_tap_equalizer::equalize(const complex* const* received, uint64_t symbol, size_t tx,
                                 float* __restrict cells) {
    d_kernel.apply(received, tx, d_equalized.data());
    d_leak.remove(symbol, tx, d_equalized.data());
    const float* values = reinterpret_cast<const float*>(d_equalized.data());
    for (size_t m = 0, size = subcarriers; m < size; ++m)
        cells[m] = values[2 * m];
}

} // namespace gr::oqam
