#include "step_finder.h"

namespace gr::oqam::link {

using kernel::pi;
using kernel::radio_step;

namespace {
// In deviations of a symbol's mean: what each symbol is forgiven, and the sum that raises an alarm.
constexpr float allowance = 1, alarm_level = 5;
// Noise reaches this squared correlation once in exp(this) tries.
constexpr float significance = 10;
// In radians per symbol. A third of a subcarrier is 1.05.
constexpr double largest_turn = 1.3, turn_spacing = 0.13;
// Below this, the frame was cut short rather than turned down.
constexpr float least_gain = 0.02f;
// A slow turn raises the alarm up to so many symbols after its start.
constexpr size_t most_symbols_late = 4;
// A step splashes into so many symbols from the onset on.
constexpr size_t splash_symbols = 2;

/// The weight in a correlation, where the interference is noise too.
float weight_of(const pilot_reading& pilot) {
    return pilot.precision / (pilot.precision + 1);
}

/// A negative log-likelihood that one wild pilot cannot rule.
float misfit_of(const pilot_readings& pilots) {
    float sum = 0;
    for (const pilot_reading& pilot : pilots)
        sum += std::log1p(pilot.precision * std::pow(pilot.value.real() - 1, 2.0f) / 4);
    return sum;
}
} // namespace

std::optional<size_t> step_alarm::watch(const pilot_readings& pilots, float least_change) {
    for (size_t i = 0; i < pilots.size();) {
        const size_t symbol = pilots[i].symbol;
        float total = 1e-9f, error = 0;
        for (; i < pilots.size() && pilots[i].symbol == symbol; ++i) {
            total += pilots[i].precision;
            error += pilots[i].precision * kernel::limited(pilots[i].value.real() - 1, 2);
        }
        const float deviation = std::max(1 / std::sqrt(total), least_change / 3);
        const float forgiven = allowance + 0.7f * least_change / deviation;
        for (const int side : {0, 1}) {
            auto& [sum, onset] = d_sides[side];
            onset = sum > 0 ? onset : symbol;
            sum = std::max(0.0f, sum + (side ? -error : error) / (total * deviation) - forgiven);
            if (sum > alarm_level)
                return std::exchange(*this, {}).d_sides[side].onset;
        }
    }
    return std::nullopt;
}

std::optional<radio_step> step_finder::find(size_t onset, size_t first, size_t end,
                                            float least_change, float bearable) const {
    const size_t after = std::min(onset + splash_symbols, end - 1),
                 stop = std::min(end, after + reach);
    std::optional<radio_step> step = correlate(read(after, stop, {}));
    if (!step)
        return std::nullopt;
    // Until it is placed, it lies before all that is read.
    const auto moved_to = [](radio_step step, int64_t time) {
        step.phase += step.frequency * (time - std::exchange(step.time, time));
        return step;
    };
    *step = moved_to(*step, after * hop - hop / 4);
    const float excess = refine(read(after, stop, *step), *step, least_change);
    const bool is_change = step->delay || step->gain != 1 || step->frequency != 0 ||
                           std::abs(step->phase) > least_change;
    if (!is_change || !(excess < bearable))
        return std::nullopt;

    const size_t from = std::max(first, onset - std::min(onset, most_symbols_late));
    const auto misfit_at = [&](int64_t time) {
        return misfit_of(read(from, std::min(end, after + 1), moved_to(*step, time)));
    };
    int64_t best = 0;
    float least = INFINITY;
    const auto consider = [&](int64_t time) {
        if (const float misfit = misfit_at(time); misfit < least)
            least = misfit, best = time;
    };
    for (int64_t time = centre_of(from) - hop; time <= centre_of(after); time += hop / 2)
        consider(time);
    for (int64_t spacing = hop / 4; spacing >= std::max<int64_t>(1, hop / 32); spacing /= 2)
        for (const int64_t time : {best - spacing, best + spacing})
            consider(time);
    return least < INFINITY ? std::optional(moved_to(*step, best)) : std::nullopt;
}

/// The delay and turn with the largest |sum of w z exp(j (frequency * delay - turn * symbol))|.
std::optional<radio_step> step_finder::correlate(const pilot_readings& pilots) const {
    const int64_t most_delay = std::max<int64_t>(2, hop / 8 + 1);
    const size_t first = pilots.front().symbol, symbols = pilots.back().symbol + 1 - first;
    std::vector<std::array<complex, reach>> sums(2 * most_delay + 1);
    float total = 1e-20f, energy = 1e-20f;
    for (const pilot_reading& pilot : pilots) {
        const complex turn = kernel::unit(pilot.frequency),
                      weighted = weight_of(pilot) * pilot.value;
        complex term = weighted * kernel::unit(-pilot.frequency * most_delay);
        for (auto& by_symbol : sums)
            by_symbol[pilot.symbol - first] += std::exchange(term, term * turn);
        total += weight_of(pilot);
        energy += std::norm(weighted);
    }
    radio_step best{centre_of(first)};
    float largest = significance * energy;
    for (double turn = -largest_turn; turn <= largest_turn; turn += turn_spacing) {
        const complex back = kernel::unit(-turn);
        for (int64_t delay = -most_delay; delay <= most_delay; ++delay) {
            complex sum;
            for (size_t row = symbols; row-- > 0;)
                sum = sum * back + sums[delay + most_delay][row];
            // Of two that fit alike, as with one symbol or few subcarriers, the smaller step wins.
            const float score = std::norm(sum) * (1 - 0.01f * std::abs(turn)) * (delay ? 0.9f : 1);
            if (score > largest) {
                largest = score;
                best = {best.time, delay, std::abs(sum) / total, std::arg(sum), turn / hop};
            }
        }
    }
    const bool is_there = largest > significance * energy && best.gain > least_gain;
    return is_there ? std::optional(best) : std::nullopt;
}

/// Gauss-Newton on the real parts, which the interference leaves alone. What is not significant
/// is dropped. Returns the mean squared error beyond what the noise explains.
float step_finder::refine(const pilot_readings& pilots, radio_step& step,
                          float least_change) const {
    const double middle = (pilots.front().symbol + pilots.back().symbol) / 2.0;
    float gain = 1, phase = 0, turn = 0, excess = 0, spread = 0.05f;
    float total = 0, of_phase = 0, of_turn = 0;
    for (int round = 0; round < 4; ++round) {
        float gain_error = 0, phase_error = 0, turn_error = 0, squares = 0, weights = 1e-20f;
        total = of_phase = of_turn = 1e-9f;
        for (const pilot_reading& pilot : pilots) {
            const float lever = pilot.symbol - middle, noise = 1 / (pilot.precision + 1e-20f);
            const complex z = pilot.value * kernel::unit(-phase - turn * lever) / gain;
            const float error = kernel::limited(z.real() - 1, 2), u = kernel::limited(z.imag(), 4);
            const float precision = 1 / (noise + spread), weight = weight_of(pilot);
            const float pull = weight * u - precision * error * u,
                        known = weight + precision * u * u;
            gain_error += precision * error, total += precision;
            phase_error += pull, of_phase += known;
            turn_error += pull * lever, of_turn += known * lever * lever;
            squares += weight * (error * error -
                                 2 * std::min(noise, 4.0f) / std::min(1.0f, step.gain * step.gain));
            weights += weight;
        }
        gain *= 1 + std::max(-0.5f, gain_error / total);
        phase += phase_error / of_phase;
        turn += turn_error / of_turn;
        excess = squares / weights;
        spread = std::max(excess, spread / 8);
    }
    const double lead = (middle * hop + half_pulse - step.time) / hop;
    step.gain *= gain;
    step.phase += phase - turn * lead;
    step.frequency += turn / hop;
    if (std::abs(step.gain - 1) < std::max(least_change / 2, 3 / std::sqrt(total)))
        step.gain = 1;
    if (std::abs(step.frequency) * hop < 3 / std::sqrt(of_turn))
        step.phase += std::exchange(step.frequency, 0) * lead * hop;
    step.phase = std::remainder(step.phase, 2 * pi);
    return excess;
}

} // namespace gr::oqam::link
