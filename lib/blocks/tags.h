#pragma once

#include <pmt/pmt.h>

/// The names of stream tags. Python gets them through the bindings.
namespace gr::oqam::tags {

inline const pmt::pmt_t frame = pmt::intern("packet_len");
inline const pmt::pmt_t symbol_energy = pmt::intern("oqam_symbol_energy");
inline const pmt::pmt_t true_taps = pmt::intern("oqam_true_taps");
inline const pmt::pmt_t estimates = pmt::intern("oqam_estimates");
inline const pmt::pmt_t payload = pmt::intern("oqam_payload");
inline const pmt::pmt_t qam_symbols = pmt::intern("oqam_qam_symbols");
inline const pmt::pmt_t format = pmt::intern("oqam_format");
inline const pmt::pmt_t sequence = pmt::intern("oqam_sequence");
inline const pmt::pmt_t user = pmt::intern("oqam_user");
inline const pmt::pmt_t burst_start = pmt::intern("tx_sob");
inline const pmt::pmt_t burst_time = pmt::intern("tx_time");
inline const pmt::pmt_t burst_end = pmt::intern("tx_eob");
inline const pmt::pmt_t arrival_time = pmt::intern("rx_time");
inline const pmt::pmt_t sample_rate = pmt::intern("rx_rate");

} // namespace gr::oqam::tags
