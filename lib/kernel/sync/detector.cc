#include "detector.h"
#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::kernel {

namespace {
// Noise passes the comb's test once in exp(this) tries. The later tests are costlier and stricter.
constexpr float comb_significance = 7;
// A first look skips an offset for so many tones in a row, and so must allow for a smaller sum.
constexpr size_t tones_per_step = 10;
constexpr float quick_look_share = 0.7f;
// A Hann window's bins are not independent: so many of them count as one.
constexpr float bins_per_value = 1.94f;
// A path must stand so far above the impulse response's mean, or reach this share of what it could.
constexpr float least_peak = 7, least_share_of_peak = 0.17f;
// Above this a path is no accident. Below, the impulse response must be short as well.
constexpr float sure_peak = 16, least_concentration = 0.33f;
// With fewer tones, delays are too coarse to say what is short. Echoes can fill a shorter period.
constexpr size_t fewest_tones_to_judge = 16, shortest_period_to_judge = 128;
// Of offsets that share most of their tones, so many are kept, down to this share of the best.
constexpr size_t most_rivals = 3, most_candidates = 9;
constexpr float least_share_of_best = 0.6f;
// No wrong offset makes a path stand this far above the mean.
constexpr float undoubted_peak = 20;
// Offsets that differ by whole cells, give or take this, are readings of one comb.
constexpr double same_comb = 0.15;
constexpr size_t most_windows_held = 1;
} // namespace

detector::detector(const sync_design& design, size_t rx_antennas, double max_offset)
    : d_period(design.hop()), d_cell_bins(design.sync_symbols), d_length(design.sync_length()),
      d_rx_antennas(rx_antennas), d_tx_antennas(design.tx_antennas),
      d_widest_shift(std::min<int>(std::lround(max_offset * d_period), d_period / 2)),
      d_forward(d_length, fft::forward, receiver_planning(design.subcarriers)),
      d_inverse(d_period, fft::inverse, receiver_planning(design.subcarriers)), d_window(d_length),
      d_powers(d_length + d_cell_bins), d_cosines(d_length), d_sines(d_length),
      d_quads(d_length / 4), d_cell_scales(d_period), d_profile(d_period), d_windowed(d_length),
      d_blanked(d_length), d_response(d_period), d_impulse(d_period), d_comb_reals(d_period + 1),
      d_comb_imaginaries(d_period + 1), d_spectra(rx_antennas, d_length) {
    for (uint32_t cell = 0; cell < d_period; ++cell) {
        if (design.tones[cell] == complex{})
            continue;
        if (d_tone_cells.empty() || d_tone_cells.back() + 1 != cell)
            d_tone_runs.emplace_back(cell, 0);
        ++d_tone_runs.back().second;
        d_tone_cells.push_back(cell);
    }
    for (complex tone : design.tones)
        d_conjugate_tones.push_back(std::conj(tone));
    for (size_t i = 0; i < d_length; ++i)
        d_window[i] = std::pow(std::sin(pi * (i + 0.5) / d_length), 2);
    for (size_t bin = 0; bin < d_length; ++bin) {
        const complex turn = unit(2 * pi * (double(bin) - d_cell_bins / 2) / d_cell_bins);
        d_cosines[bin] = turn.real();
        d_sines[bin] = turn.imag();
    }

    const float tones = d_tone_cells.size(), links = rx_antennas * d_tx_antennas;
    const float variance_of_r = 0.85f / (rx_antennas * d_cell_bins / bins_per_value + 1);
    d_comb_threshold = comb_significance * tones * variance_of_r;
    // With one path, the peak stands 1 + (tones - 1) / Nt times above the mean.
    d_peak_threshold = 1 + std::min(least_peak / std::sqrt(links),
                                    least_share_of_peak * (tones - 1) / d_tx_antennas);
}

int64_t detector::horizon() const {
    return d_position - int64_t((most_windows_held + 1) * d_length / 2);
}

void detector::restart(int64_t position) {
    d_position = position;
    d_sure_until = INT64_MIN;
    d_previous.clear();
    d_held.clear();
    d_windows_held = 0;
}

// A sync field shows in two or three windows, and a narrow one at several offsets too. Each offset
// is proposed from the window that fits it best, and all of them together, so that they compete.
std::vector<candidate> detector::next(const sample_buffer& samples, int64_t limit) {
    std::vector<proposal> found;
    while (found.empty() && d_position + int64_t(d_length) <= std::min(limit, samples.end())) {
        std::vector<proposal> current = examine(samples);
        bool is_rising = false;
        for (proposal& earlier : d_previous)
            for (proposal& later : current) {
                const double cells = (later.frequency - earlier.frequency) * d_period / (2 * pi);
                const bool is_stronger = later.strength > earlier.strength;
                if (std::abs(cells) < 0.5)
                    (is_stronger ? earlier : later).is_best_so_far = false;
                is_rising |= is_stronger && std::abs(cells - std::round(cells)) < same_comb;
            }
        std::copy_if(d_previous.begin(), d_previous.end(), std::back_inserter(d_held),
                     [](const proposal& each) { return each.is_best_so_far; });
        d_windows_held = d_held.empty() ? 0 : d_windows_held + 1;
        if (!is_rising || d_windows_held > most_windows_held)
            found = strongest(std::exchange(d_held, {}));
        d_previous = std::move(current);
        d_position += d_length / 2;
    }
    return {found.begin(), found.end()};
}

std::vector<detector::proposal> detector::examine(const sample_buffer& samples) {
    for (size_t rx = 0; rx < d_rx_antennas; ++rx)
        transform(samples.at(rx, d_position), d_spectra[rx]);
    measure_cells();
    std::vector<proposal> found;
    if (!may_have_comb())
        return found;
    // From the offset that was last beyond doubt, as the sender's carrier hardly moves.
    for (int step = 0, shift = d_known_shift; step <= 2 * d_widest_shift; ++step, ++shift) {
        shift = shift > d_widest_shift ? -d_widest_shift : shift;
        const complex sum = comb_sum(shift);
        if (!(std::norm(sum) > d_comb_threshold))
            continue;
        const auto matched = match_tones(shift + std::arg(sum) / (2 * pi));
        if (matched && matched->is_beyond_doubt) {
            d_known_shift = shift;
            d_sure_until = d_position + int64_t(2 * d_length);
            return {*matched};
        }
        if (matched)
            found.push_back(*matched);
    }
    return strongest(std::move(found));
}

/// A neighbour's sync field at another offset must not crowd ours out.
std::vector<detector::proposal> detector::strongest(std::vector<proposal> found) const {
    std::stable_sort(found.begin(), found.end(),
                     [](const proposal& a, const proposal& b) { return a.strength > b.strength; });
    const double rivalry = 2 * pi / d_period * (d_tone_cells.size() + 1) / 2;
    std::vector<proposal> kept;
    for (const proposal& each : found) {
        size_t rivals = 0;
        for (const proposal& stronger : kept)
            if (std::abs(stronger.frequency - each.frequency) < rivalry)
                rivals += each.strength < least_share_of_best * stronger.strength ? most_rivals : 1;
        if (rivals < most_rivals && kept.size() < most_candidates)
            kept.push_back(each);
    }
    return kept;
}

void detector::transform(const complex* samples, complex* spectrum) {
    simd::multiply(d_windowed.data(), d_window.data(), samples, d_length);
    d_forward(d_windowed.data(), spectrum);
    const float threshold = impulse_threshold(samples, d_length, data_peak_ratio);
    if (!threshold)
        return;
    std::copy_n(samples, d_length, d_blanked.begin());
    blank(d_blanked.data(), d_length, threshold);
    simd::multiply(d_windowed.data(), d_window.data(), d_blanked.data(), d_length);
    d_forward(d_windowed.data(), d_blanked.data());
    // Cutting a strong neighbour's peaks would make our band noisier, not quieter.
    if (is_mostly_quieter(d_blanked.data(), spectrum))
        std::copy(d_blanked.begin(), d_blanked.end(), spectrum);
}

/// Judged midway between our tones.
bool detector::is_mostly_quieter(const complex* spectrum, const complex* other) const {
    size_t quieter = 0;
    for (uint32_t cell : d_tone_cells) {
        const size_t bin = cell * d_cell_bins + d_cell_bins / 2;
        const auto power = [=](const complex* values) {
            return std::norm(values[bin - 1]) + std::norm(values[bin + 1]);
        };
        quieter += power(spectrum) < power(other);
    }
    return 2 * quieter > d_tone_cells.size();
}

OQAM_VECTORIZED void detector::measure_cells() {
    // Moved up by half a cell, so that each cell is centred on its tone.
    const size_t bins = d_cell_bins, half = bins / 2, cells = d_period;
    std::fill(d_powers.begin(), d_powers.end(), 0.0f);
    for (size_t rx = 0; rx < d_rx_antennas; ++rx)
        simd::add_power(&d_powers[half], d_spectra[rx], d_length);
    std::copy_n(&d_powers[d_length], half, d_powers.begin());

    float* __restrict scales = d_cell_scales.data();
    float* __restrict real = d_profile.data();
    float* __restrict imaginary = simd::floats(d_impulse.data());
    // The sync field has a multiple of 4 symbols, and so a cell has a multiple of 4 bins. Sums of 4
    // neighbours vectorise, where a cell's would not.
    const size_t quads = bins / 4;
    const auto sum_cells = [&](float* sums, auto term) __attribute__((always_inline)) {
        float* __restrict partial = quads == 1 ? sums : d_quads.data();
        for (size_t quad = 0; quad < quads * cells; ++quad)
            partial[quad] =
                (term(4 * quad) + term(4 * quad + 1)) + (term(4 * quad + 2) + term(4 * quad + 3));
        if (quads == 2)
            for (size_t cell = 0; cell < cells; ++cell)
                sums[cell] = partial[2 * cell] + partial[2 * cell + 1];
        for (size_t cell = 0; quads > 2 && cell < cells; ++cell)
            sums[cell] =
                std::accumulate(partial + quads * cell, partial + quads * (cell + 1), 0.0f);
    };
    const float *powers = d_powers.data(), *cosines = d_cosines.data(), *sines = d_sines.data();
    sum_cells(scales, [=](size_t bin) { return powers[bin]; });
    sum_cells(real, [=](size_t bin) { return powers[bin] * cosines[bin]; });
    sum_cells(imaginary, [=](size_t bin) { return powers[bin] * sines[bin]; });
    for (size_t cell = 0; cell < cells; ++cell) {
        const float inverse = 1 / (scales[cell] + 1e-35f);
        real[cell] *= inverse;
        imaginary[cell] *= inverse;
        scales[cell] = std::sqrt(inverse);
    }
    float real_sum = 0, imaginary_sum = 0;
    for (size_t cell = 0; cell < cells; ++cell) {
        d_comb_reals[cell + 1] = real_sum += real[cell];
        d_comb_imaginaries[cell + 1] = imaginary_sum += imaginary[cell];
    }
}

/// A quick look at a few offsets. Neighbouring ones share most of their cells.
bool detector::may_have_comb() const {
    const int step = 1 + d_tone_cells.size() / (tones_per_step * d_tone_runs.size());
    if (step == 1)
        return true;
    for (int shift = -d_widest_shift; shift < d_widest_shift + step; shift += step)
        if (std::norm(comb_sum(std::min(shift, d_widest_shift))) >
            quick_look_share * d_comb_threshold)
            return true;
    return false;
}

complex detector::comb_sum(int shift) const {
    const auto up_to = [&](size_t cell) {
        return complex(d_comb_reals[cell], d_comb_imaginaries[cell]);
    };
    complex sum;
    for (const auto& [first, count] : d_tone_runs) {
        int64_t from = int64_t(first) + shift;
        from += from < 0 ? d_period : from >= int64_t(d_period) ? -d_period : 0;
        const size_t end = from + count;
        sum += up_to(std::min(end, d_period)) - up_to(from) + up_to(end - std::min(end, d_period));
    }
    return sum;
}

/// `cells` is the carrier offset, in cells.
std::optional<detector::proposal> detector::match_tones(double cells) {
    const size_t bin_shift = wrapped(std::lround(cells * d_cell_bins), d_length);
    const size_t cell_shift = wrapped(std::lround(cells), d_period);
    std::fill(d_profile.begin(), d_profile.end(), 0.0f);
    std::fill(d_response.begin(), d_response.end(), complex{});
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        for (uint32_t cell : d_tone_cells) {
            const size_t bin = cell * d_cell_bins + bin_shift, moved = cell + cell_shift;
            d_response[cell] = d_spectra[rx][bin - (bin >= d_length) * d_length] *
                               d_cell_scales[moved - (moved >= d_period) * d_period];
        }
        for (size_t tx = 0; tx < d_tx_antennas; ++tx) {
            simd::multiply(d_windowed.data(), d_response.data(), &d_conjugate_tones[tx * d_period],
                           d_period);
            d_inverse(d_windowed.data(), d_impulse.data());
            simd::add_power(d_profile.data(), d_impulse.data(), d_period);
        }
    }
    const float strength = simd::best().peak(d_profile.data(), d_period);
    const float total = sum_of(d_period, [&](size_t delay) { return d_profile[delay]; });
    const float score = strength * d_period / total;
    if (!(score > d_peak_threshold))
        return std::nullopt;
    const size_t delay =
        std::find(d_profile.begin(), d_profile.end(), strength) - d_profile.begin();
    const float links = d_rx_antennas * d_tx_antennas;
    const bool could_be_chance = score < 1 + sure_peak / std::sqrt(links);
    const bool can_judge =
        d_tone_cells.size() >= fewest_tones_to_judge && d_period >= shortest_period_to_judge;
    if (could_be_chance && can_judge && !is_concentrated(delay, total))
        return std::nullopt;
    return proposal{{d_position, 2 * pi * cells / d_period, delay, strength},
                    score > undoubted_peak};
}

/// Whether the delays near the peak hold more of the power than they would by chance.
bool detector::is_concentrated(size_t peak, float total) const {
    const int64_t reach = d_period / 8;
    float near = 0;
    for (int64_t delay = -reach; delay <= reach; ++delay)
        near += d_profile[wrapped(peak + delay, d_period)];
    const float chance = (2 * reach + 1.0f) / d_period;
    return near / total - chance > least_concentration * (1 - chance) / d_tx_antennas;
}

} // namespace gr::oqam::kernel
