#include "resampler.h"
#include "kernel/simd/dispatch.h"

#include <cmath>

namespace gr::oqam::kernel {

namespace {
constexpr size_t taps = 2 * resampler_reach, phases = 512;
constexpr double kaiser_beta = 6.5;

/// I0(x) = sum (x/2)^2k / k!^2, as libc++ has no std::cyl_bessel_i.
double bessel_i0(double x) {
    double sum = 1, term = 1;
    for (double k = 1; term > 1e-12 * sum; ++k)
        sum += term *= x * x / (4 * k * k);
    return sum;
}

/// Filter p reads p / phases of a sample past the input that lies `resampler_reach` taps back.
matrix<float> design_filters() {
    matrix<float> filters(phases, taps);
    for (size_t phase = 0; phase < phases; ++phase)
        for (size_t tap = 0; tap < taps; ++tap) {
            const double distance = double(tap) - resampler_reach + double(phase) / phases;
            const double edge = distance / resampler_reach;
            const double window =
                bessel_i0(kaiser_beta * std::sqrt(1 - edge * edge)) / bessel_i0(kaiser_beta);
            filters[phase][tap] = distance ? window * std::sin(pi * distance) / (pi * distance) : 1;
        }
    return filters;
}
} // namespace

void resample(const complex* in, double first, double step, size_t count, complex* out) {
    static const matrix<float> filters = design_filters();
    // One filter serves until the place has drifted to the next.
    const double drift = step - 1;
    const size_t run = std::clamp(1 / (phases * std::abs(drift) + 1e-9), 1.0, 1e6);
    for (size_t done = 0; done < count; done += run) {
        const size_t now = std::min(run, count - done);
        const double place = first + done * step + drift * (now - 1) / 2;
        const int64_t steps = std::llround(place * phases);
        const size_t phase = wrapped(steps, phases);
        const complex* newest = in + (steps - int64_t(phase)) / int64_t(phases) + resampler_reach;
        simd::best().real_fir(simd::floats(out + done), simd::floats(newest), filters[phase], taps,
                              now);
    }
}

} // namespace gr::oqam::kernel
