#pragma once

#include "loops.h"

#include <gnuradio/oqam/api.h>

#include <string>
#include <vector>

namespace gr::oqam::simd {

/// The widest set that this CPU runs, or the one that the variable OQAM_SIMD names.
const loops& choose();

inline const loops& best() {
    static const loops& chosen = choose();
    return chosen;
}

/// The instruction sets that this CPU runs, widest last.
std::vector<std::string> available();

inline float* floats(complex* values) {
    return reinterpret_cast<float*>(values);
}
inline const float* floats(const complex* values) {
    return reinterpret_cast<const float*>(values);
}

inline void multiply(complex* out, const complex* a, const complex* b, size_t count,
                     unsigned quarter_turns = 0) {
    best().multiply(floats(out), floats(a), floats(b), count, quarter_turns);
}
inline void multiply(complex* out, const float* a, const complex* b, size_t count) {
    best().multiply_real(floats(out), a, floats(b), count, false);
}
inline void multiply_add(complex* out, const float* a, const complex* b, size_t count) {
    best().multiply_real(floats(out), a, floats(b), count, true);
}
inline void multiply_add(complex* out, const complex* a, const complex* b, size_t count) {
    best().multiply_add(floats(out), floats(a), floats(b), count);
}
inline void rotate(complex* out, const complex* in, complex start, double step, size_t count,
                   complex offset = 0) {
    best().rotate(floats(out), floats(in), floats(&offset), floats(&start), step, count);
}
inline void add_power(float* powers, const complex* in, size_t count) {
    best().add_power(powers, floats(in), count);
}
inline complex dot(const complex* a, const complex* b, size_t count) {
    complex result;
    best().dot(floats(&result), floats(a), floats(b), count);
    return result;
}

} // namespace gr::oqam::simd
