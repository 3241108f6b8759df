#include "receiver.h"

#include <algorithm>

namespace gr::oqam::link {

namespace {
// Input is taken in slices that stay in the cache, and tracked in blocks of about this length.
constexpr size_t slice_samples = 4096, block_samples = 512;
constexpr float least_noise = 1e-9f;
// Clipping puts many values at exactly the peak. A clean sync field repeats its own a few times.
constexpr size_t least_clipped_values = 6;
} // namespace

receiver::receiver(receiver_design design)
    : d_design(std::move(design)), d_frame(d_design.frame),
      d_block_symbols((block_samples + d_frame.hop - 1) / d_frame.hop),
      d_samples(d_design.rx_antennas), d_detector(d_frame.hop, d_design.sync.symbols * d_frame.hop),
      d_synchronizer(d_design.sync, d_design.rx_antennas),
      d_bank(d_frame.subcarriers, d_frame.taps),
      d_demodulator(d_frame, d_design.equalizer ? d_frame.tx_antennas : d_design.rx_antennas,
                    d_design.rule, d_design.training_leak),
      d_response(d_design.rx_antennas * d_frame.tx_antennas, d_frame.subcarriers),
      d_block(d_design.rx_antennas, d_block_symbols * d_frame.subcarriers),
      d_whole_gain(d_frame.tx_antennas, d_frame.subcarriers) {
    check(d_design.estimator);
    restart(0);
}

void receiver::check(const std::shared_ptr<kernel::channel_estimator>& estimator) const {
    kernel::require(estimator && estimator->subcarriers == subcarriers() &&
                        estimator->tx_antennas == tx_antennas(),
                    "the estimator was made for another format");
}

void receiver::set_estimator(std::shared_ptr<kernel::channel_estimator> estimator, double centre) {
    check(estimator);
    d_design.training_centre = centre;
    d_design.estimator = std::move(estimator);
}

void receiver::restart(int64_t position) {
    d_samples.restart(position, d_synchronizer.look_back());
    d_detector.restart(position);
    d_state = state::searching;
}

void receiver::process(const complex* const* in, size_t count, std::vector<report>& reports) {
    for (size_t done = 0; done < count; done += slice_samples) {
        const size_t now = std::min(slice_samples, count - done);
        d_samples.append(in, done, now);
        try {
            run(reports);
        } catch (...) {
            // A user's estimator or equaliser failed. Later calls still count samples rightly.
            restart(d_samples.end() + int64_t(count - done - now));
            throw;
        }
    }
}

void receiver::flush(std::vector<report>& reports) {
    const int64_t end = d_samples.end();
    try {
        while (d_state != state::searching || d_detector.horizon() < end) {
            d_samples.append(nullptr, 0, slice_samples);
            run(reports);
        }
    } catch (...) {
        restart(end);
        throw;
    }
    restart(end);
}

// Each step returns false when it has to wait for samples.
void receiver::run(std::vector<report>& reports) {
    while (d_state == state::searching    ? search()
           : d_state == state::aligning   ? align()
           : d_state == state::estimating ? estimate()
                                          : demodulate(reports)) {
    }
    // The detector rests during a frame, so all of it is kept: if it fails, it is searched again.
    d_samples.release(d_detector.horizon() - int64_t(d_synchronizer.look_back()));
}

bool receiver::search() {
    const auto found = d_detector.next(d_samples);
    if (found) {
        d_candidate = *found;
        d_state = state::aligning;
    }
    return found.has_value();
}

bool receiver::align() {
    if (d_samples.end() < d_synchronizer.needs(d_candidate))
        return false;
    const auto aligned = d_synchronizer.align(d_samples, d_candidate);
    d_state = aligned ? state::estimating : state::searching;
    if (aligned) {
        d_alignment = *aligned;
        d_alignment.noise_variance = std::max(least_noise, std::min(1e3f, aligned->noise_variance));
        ++d_counts.detections;
    }
    return true;
}

bool receiver::estimate() {
    d_header.reset();
    d_symbol = d_slip = 0;
    start_field(d_frame.header_symbols, 1);
    const size_t span = d_design.estimator->span();
    if (d_samples.end() < std::min(field_end(), d_alignment.start + int64_t(span)))
        return false;
    read_samples(d_alignment.start, span, field_end(), 0, 0);
    const complex* rows[kernel::max_antennas];
    for (size_t rx = 0; rx < rx_antennas(); ++rx)
        rows[rx] = d_scratch[rx];
    d_error_variance =
        d_design.estimator->estimate(rows, rx_antennas(), d_alignment.noise_variance, d_response);
    d_state = state::header;
    return true;
}

void receiver::start_field(size_t symbols, size_t bits_per_cell) {
    d_field_symbols = d_symbol + symbols;
    d_equalized = false;
    d_demodulator.start_field(bits_per_cell);
}

int64_t receiver::field_end() const {
    return d_alignment.start + d_slip +
           int64_t(d_frame.samples_for(d_frame.training_symbols + d_field_symbols) -
                   d_design.faint_tail);
}

bool receiver::demodulate(std::vector<report>& reports) {
    if (d_design.equalizer && !d_equalized && !equalize_whole_field())
        return false;
    const size_t count = std::min(d_block_symbols, d_field_symbols - d_symbol);
    if (!read_block(count))
        return false;
    d_demodulator.take(d_block, d_symbol, count);
    d_symbol += count;
    if (!d_design.equalizer)
        d_slip += d_demodulator.tracker.take_slip();

    if (d_state == state::header) {
        if (d_symbol == d_field_symbols)
            finish_header(reports);
    } else if (d_symbol == d_field_symbols) {
        const bool holds =
            d_decoder.decode(d_demodulator.soft_bits, d_header->length, d_header->rate, d_bytes);
        finish(holds ? outcome::received : outcome::crc_failure, reports);
    } else if (!d_demodulator.is_locked()) {
        finish(outcome::crc_failure, reports);
    }
    return true;
}

bool receiver::equalize_whole_field() {
    if (d_samples.end() < field_end())
        return false;
    const size_t symbols = d_frame.training_symbols + d_field_symbols,
                 length = d_frame.samples_for(symbols);
    read_samples(d_alignment.start, length, field_end(), 0, 0);
    d_whole_grid = matrix<complex>(tx_antennas(), symbols * subcarriers());
    matrix<float> precision(tx_antennas(), subcarriers());
    d_design.equalizer(
        {d_scratch, length, d_response, d_error_variance, d_alignment.noise_variance}, d_whole_grid,
        precision);
    // Scaled to equal noise, its output is a diagonal channel that the tracker follows as usual.
    if (d_state == state::header)
        for (size_t tx = 0; tx < tx_antennas(); ++tx)
            for (size_t m = 0; m < subcarriers(); ++m)
                d_whole_gain[tx][m] = std::sqrt(precision[tx][m] * d_alignment.noise_variance / 2);
    return d_equalized = true;
}

bool receiver::read_block(size_t count) {
    const size_t symbol = d_frame.training_symbols + d_symbol, size = subcarriers();
    const size_t length = d_frame.samples_for(count);
    const int64_t position = d_alignment.start + d_slip + int64_t(symbol * d_frame.hop);
    if (d_samples.end() < std::min(field_end(), position + int64_t(length)))
        return false;
    if (d_symbol == 0)
        start_tracking();
    const double time = symbol * d_frame.hop + length / 2.0;
    d_demodulator.tracker.predict(time - std::exchange(d_tracked_time, time));
    const drift_filter& phase = d_demodulator.tracker.phase();

    if (!d_design.equalizer) {
        read_samples(position, length, field_end(), phase.value - phase.rate * length / 2,
                     phase.rate);
        for (size_t rx = 0; rx < rx_antennas(); ++rx)
            d_bank.analyze(d_scratch[rx], length, symbol, d_block[rx]);
        return true;
    }
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        for (size_t row = 0; row < count; ++row) {
            complex* out = d_block[tx] + row * size;
            const double angle = phase.value + phase.rate * (row - (count - 1) / 2.0) * d_frame.hop;
            simd::multiply(out, d_whole_gain[tx], d_whole_grid[tx] + (symbol + row) * size, size);
            simd::rotate(out, out, kernel::unit(-angle), 0, size);
        }
    return true;
}

void receiver::start_tracking() {
    // The variance of the phase turned in one period, as the sync field measures it.
    const double noise = d_alignment.noise_variance, hop = d_frame.hop,
                 periods = d_design.sync.symbols - 3;
    const double frequency_variance =
        (2 * noise * (1 + noise) / (hop * periods * periods) + 1e-5) / (hop * hop);
    d_tracked_time = d_design.training_centre;
    if (!d_design.equalizer)
        return d_demodulator.start(d_response, d_error_variance, noise, frequency_variance);
    matrix<complex> diagonal(tx_antennas() * tx_antennas(), subcarriers());
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        std::copy_n(d_whole_gain[tx], subcarriers(), diagonal[tx * (tx_antennas() + 1)]);
    d_demodulator.start(diagonal, d_error_variance, noise, frequency_variance);
}

// Zeros stand in from `limit` on, whether or not those samples have come yet.
void receiver::read_samples(int64_t position, size_t count, int64_t limit, double phase,
                            double slope) {
    if (count > d_scratch_length)
        d_scratch = matrix<complex>(rx_antennas(), d_scratch_length = count);
    const size_t heard = std::clamp<int64_t>(limit - position, 0, count);
    for (size_t rx = 0; rx < rx_antennas(); ++rx) {
        d_alignment.read(d_samples, rx, position, heard, d_scratch[rx], phase, slope);
        std::fill(d_scratch[rx] + heard, d_scratch[rx] + count, complex{});
    }
}

void receiver::finish_header(std::vector<report>& reports) {
    if (d_decoder.decode(d_demodulator.soft_bits, header::size, code_rate::half, d_bytes))
        d_header = header::unpack(d_bytes.data());
    if (!d_header || d_frame.frame_samples(*d_header) > max_frame_samples)
        return finish(outcome::header_failure, reports);
    start_field(d_frame.payload_symbols(*d_header), bits_per_cell(d_header->modulation));
    d_state = state::payload;
}

void receiver::finish(outcome result, std::vector<report>& reports) {
    const size_t links = rx_antennas() * tx_antennas();
    report& made = reports.emplace_back();
    made.outcome = result;
    made.head = d_header;
    made.position = d_alignment.start;
    made.length = d_frame.samples_for(d_frame.training_symbols + d_symbol) + d_slip;
    double energy = 0;
    made.response.resize(links * subcarriers());
    for (size_t link = 0; link < links; ++link)
        for (uint32_t m : d_frame.active) {
            energy += std::norm(d_response[link][m]);
            made.response[m * links + link] = d_response[link][m] / d_alignment.gain;
        }
    made.snr_db =
        10 * std::log10(2 * energy /
                        (rx_antennas() * d_frame.active.size() * d_alignment.noise_variance));
    made.evm = std::sqrt(d_demodulator.error_power());
    made.clipping = clipped_share(made.position + int64_t(made.length - d_design.faint_tail) - 1);
    made.carrier_offset =
        (d_alignment.frequency + d_demodulator.tracker.phase().rate) / (2 * kernel::pi);
    made.clock_offset = d_demodulator.tracker.clock_rate();
    const auto& cells = d_demodulator.cells;
    made.constellation.resize(cells.size() / 2);
    for (size_t i = 0; i < made.constellation.size(); ++i)
        made.constellation[i] = std::sqrt(0.5f) * complex(cells[2 * i], cells[2 * i + 1]);

    d_state = state::searching;
    if (result == outcome::received) {
        made.payload = d_bytes;
        ++d_counts.packets;
        // Early by a ramp, which costs nothing, in case the next burst overlaps this one's tail.
        return d_detector.restart(
            std::max(after_known_symbols(), field_end() - int64_t(d_frame.taps.size() / 2)));
    }
    ++(result == outcome::header_failure ? d_counts.header_failures : d_counts.crc_failures);
    d_detector.restart(after_known_symbols());
}

// Past what would be detected again, but short of the end, in case the frame was cut there.
// Always later than the candidate, so that the search moves on.
int64_t receiver::after_known_symbols() const {
    const size_t symbols = d_frame.training_symbols + (d_header ? d_frame.header_symbols : 0) - 2;
    return std::max(d_candidate.start + int64_t(d_design.sync.symbols * d_frame.hop / 2),
                    d_alignment.start + int64_t(symbols * d_frame.hop + d_frame.taps.size() / 2));
}

float receiver::clipped_share(int64_t end) const {
    const size_t width = 2 * std::max<int64_t>(1, end - d_alignment.start);
    size_t clipped = 0;
    for (size_t rx = 0; rx < rx_antennas(); ++rx) {
        const float* values = simd::floats(d_samples.at(rx, d_alignment.start));
        // The margin takes in a converter whose negative rail is one step longer.
        const size_t at_peak =
            simd::best().count_above(values, width, 0.99f * simd::best().peak(values, width));
        clipped += at_peak >= least_clipped_values * d_design.sync.symbols / 4 ? at_peak : 0;
    }
    return float(clipped) / (width * rx_antennas());
}

} // namespace gr::oqam::link
