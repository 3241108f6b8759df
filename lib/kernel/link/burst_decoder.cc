#include "burst_decoder.h"
#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::link {

namespace {
// The tracker takes a step for each block of about this length.
constexpr size_t block_samples = 512;
// Echoes and phase noise make the carrier's turn over one symbol this uncertain, at any SNR.
constexpr double least_turn_variance = 1e-5;

std::unique_ptr<symbol_source> make_source(const decoder_design& design, size_t rx_antennas) {
    if (design.equalizer.of_samples.run)
        return make_equalizer_source(design.format->design, design.sync->peak_ratio,
                                     design.equalizer.of_samples);
    return make_bank_source(design.format->design, rx_antennas, design.sync->peak_ratio);
}
} // namespace

burst_decoder::burst_decoder(const decoder_design& design, const kernel::sample_buffer& stream)
    : d_format(design.format), d_design(d_format->design), d_sync(design.sync), d_cleaner(*d_sync),
      d_blanker(d_design.subcarriers, d_design.taps, d_design.active),
      d_estimator(design.estimator), d_burst(d_design, *d_sync, stream),
      d_estimate(d_design.subcarriers, stream.antennas(), d_design.tx_antennas),
      d_source(make_source(design, stream.antennas())),
      d_block_symbols(kernel::divided_up(block_samples, d_design.hop())),
      d_demodulator(*d_format, d_source->inputs(), d_block_symbols, design.equalizer.rule,
                    {design.training_leak, d_design.tx_antennas, d_design.subcarriers}),
      d_block(d_source->inputs(), d_block_symbols * d_design.subcarriers) {
    check(d_estimator);
}

void burst_decoder::check(const timed_estimator& given) const {
    kernel::require(given.estimator && given.estimator->subcarriers == d_design.subcarriers &&
                        given.estimator->tx_antennas == d_design.tx_antennas,
                    "the estimator was made for another format");
}

void burst_decoder::set_estimator(timed_estimator estimator) {
    check(estimator);
    d_estimator = std::move(estimator);
}

void burst_decoder::start(kernel::acquisition found) {
    d_burst.start(std::move(found));
    d_has_estimate = false;
    d_header.reset();
    d_next_symbol = d_design.training_symbols();
    start_field(d_format->header_field());
}

std::optional<report> burst_decoder::advance() {
    if (!d_has_estimate && !estimate_channel())
        return std::nullopt;
    while (take_block()) {
        const bool ends_field = d_next_symbol == d_burst.symbols();
        if (!d_header) {
            if (ends_field && !accept_header())
                return finish(outcome::header_failure);
        } else if (ends_field) {
            const bool holds =
                d_format->decode_payload(*d_header, d_demodulator.soft_bits, d_payload);
            return finish(holds ? outcome::received : outcome::crc_failure);
        } else if (!d_demodulator.is_locked()) {
            return finish(outcome::crc_failure);
        }
    }
    return std::nullopt;
}

/// The estimator's samples, as pointers to each antenna's. Returns false if it has to wait.
bool burst_decoder::read_training(size_t span, const complex** rows) {
    const kernel::acquisition& found = d_burst.acquired();
    const size_t header_end = d_burst.symbols();
    // The cleaner needs a margin on each side.
    const size_t lead = found.is_crowded ? d_sync->reach : 0, hop = d_design.hop();
    const size_t length = std::max(
        lead * hop + span, found.is_crowded ? d_design.samples_for(d_cleaner.symbols()) : 0);
    if (!d_burst.has(0, d_burst.length_of(header_end)))
        return false;
    d_burst.set_symbols(found.is_crowded ? d_cleaner.symbols() - lead : header_end);
    const bool has_come = d_burst.has(-int64_t(lead), length);
    if (has_come) {
        auto& samples = d_burst.read(-int64_t(lead), length);
        for (size_t rx = 0; rx < d_burst.antennas(); ++rx) {
            if (found.has_impulses)
                blank_training(samples[rx], length);
            if (found.is_crowded)
                d_cleaner.clean(found, rx, samples[rx]);
            rows[rx] = samples[rx] + lead * hop;
        }
    }
    d_burst.set_symbols(header_end);
    return has_come;
}

void burst_decoder::blank_training(complex* samples, size_t count) {
    aligned_vector<complex> grid(d_blanker.bank.symbols_in(count) * d_design.subcarriers);
    if (!grid.empty())
        d_blanker.analyze(samples, count, 0, d_sync->peak_ratio, grid.data());
}

bool burst_decoder::estimate_channel() {
    const complex* rows[kernel::max_antennas];
    if (!read_training(d_estimator.estimator->span(), rows))
        return false;
    const kernel::acquisition& found = d_burst.acquired();
    for (size_t rx = 0; rx < d_burst.antennas(); ++rx)
        std::fill_n(d_estimate.noise[rx], d_design.subcarriers, found.noise_floor[rx]);
    d_estimator.estimator->estimate(rows, d_estimate);
    d_estimate.noise = found.noise;
    const channel_state& shown = d_source->start(d_burst, d_estimate);
    const double hop = d_design.hop();
    d_demodulator.start(shown, d_source->noise_floors(d_burst),
                        found.frequency_variance + least_turn_variance / (hop * hop));
    d_tracked_time = d_estimator.centre;
    d_has_estimate = true;
    return true;
}

void burst_decoder::start_field(const field& part) {
    d_burst.set_symbols(d_next_symbol + part.symbols);
    d_demodulator.start_field(part.bits_per_cell);
}

bool burst_decoder::take_block() {
    d_block.first = d_next_symbol;
    d_block.count = std::min(d_block_symbols, d_burst.symbols() - d_next_symbol);
    if (!d_source->is_ready(d_burst, d_block.first, d_block.count))
        return false;
    auto& tracker = d_demodulator.tracker;
    const double middle =
        d_block.first * d_design.hop() + d_design.samples_for(d_block.count) / 2.0;
    tracker.predict(middle - std::exchange(d_tracked_time, middle));
    d_source->read(d_burst, tracker.phase(), d_block);
    d_demodulator.take(d_block);
    d_next_symbol += d_block.count;
    if (!d_source->has_read(d_next_symbol))
        d_burst.slip(tracker.take_slip());
    return true;
}

bool burst_decoder::accept_header() {
    d_header = d_format->decode_header(d_demodulator.soft_bits);
    if (!d_header || d_format->frame_samples(*d_header) > max_frame_samples)
        return false;
    start_field(d_format->payload_field(*d_header));
    return true;
}

report burst_decoder::finish(outcome result) {
    const auto& tracker = d_demodulator.tracker;
    report made;
    made.outcome = result;
    made.head = d_header;
    if (result == outcome::received)
        made.payload = d_payload;
    made.position = d_burst.acquired().start;
    made.length = d_burst.length_of(d_next_symbol);
    made.evm = std::sqrt(d_demodulator.pilots.mean_squared_error());
    made.clipping = d_burst.clipped_share(d_next_symbol);
    made.carrier_offset = (d_burst.acquired().frequency + tracker.phase().rate) / (2 * kernel::pi);
    made.clock_offset = tracker.clock_rate();
    describe_channel(made);
    describe_noise(made);
    const auto& cells = d_demodulator.cells;
    made.constellation.resize(cells.size() / 2);
    for (size_t i = 0; i < made.constellation.size(); ++i)
        made.constellation[i] = std::sqrt(0.5f) * complex(cells[2 * i], cells[2 * i + 1]);
    return made;
}

void burst_decoder::describe_channel(report& made) const {
    const size_t links = d_estimate.links();
    double energy = 0;
    made.response.resize(links * d_design.subcarriers);
    for (size_t link = 0; link < links; ++link)
        for (uint32_t m : d_design.active) {
            energy += std::norm(d_estimate.response[link][m]);
            made.response[m * links + link] =
                d_estimate.response[link][m] / d_burst.acquired().gain;
        }
    // A QAM symbol is two cells.
    const double symbol_energy = 2 * energy / (d_burst.antennas() * d_design.active.size());
    made.snr_db = 10 * std::log10(symbol_energy / noise_floor());
}

float burst_decoder::noise_floor() const {
    const kernel::acquisition& found = d_burst.acquired();
    const auto& floors = found.noise_floor;
    return std::accumulate(floors.begin(), floors.end(), 0.0f) / d_burst.antennas();
}

/// What the training showed, or what the frame has shown since, if that is more.
void burst_decoder::describe_noise(report& made) const {
    const kernel::acquisition& found = d_burst.acquired();
    const size_t antennas = d_burst.antennas();
    made.noise.resize(d_design.subcarriers * antennas);
    for (size_t rx = 0; rx < antennas; ++rx)
        for (size_t m = 0; m < d_design.subcarriers; ++m) {
            const float excess =
                d_demodulator.noise.excess(std::min(rx, d_source->inputs() - 1), m);
            const float later = excess > 1 ? excess * d_demodulator.noise.floor(0) : 0;
            made.noise[m * antennas + rx] =
                std::max(found.noise[rx][m], later) / (found.gain * found.gain);
        }
}

int64_t burst_decoder::search_position(outcome result) const {
    const int64_t ramp = d_design.taps.size() / 2;
    // Past what would be detected again, but short of the end, in case the frame was cut there.
    const size_t known = d_design.training_symbols() + d_format->header_field().symbols;
    const int64_t past_known =
        d_burst.acquired().start + int64_t((known - 2) * d_design.hop()) + ramp;
    // Early by a ramp, which costs nothing, in case the next burst overlaps this one's tail.
    return result == outcome::received ? std::max(past_known, d_burst.end() - ramp) : past_known;
}

} // namespace gr::oqam::link
