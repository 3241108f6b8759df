#include "polyphase.h"

namespace gr::oqam::kernel {

polyphase::polyphase(size_t subcarriers, const std::vector<float>& prototype, bool conjugate)
    : subcarriers(subcarriers), hop(subcarriers / 2), length(prototype.size()) {
    require(subcarriers >= 4 && subcarriers <= 16384 && subcarriers % 2 == 0,
            "subcarriers must be an even number from 4 to 16384");
    require(length >= hop, "the prototype needs at least subcarriers / 2 taps");
    group = subcarriers <= 128 ? batch / 2 : 1;
    rows = (length + subcarriers - 1) / subcarriers;
    taps = matrix<float>(rows, subcarriers);
    for (size_t l = 0; l < length; ++l)
        taps[l / subcarriers][l % subcarriers] = prototype[l];

    // Angles are whole multiples of 2 pi / 4M, reduced exactly before the cosine sees them.
    const int64_t size = subcarriers, delay = length - 1;
    twiddles = matrix<complex>(4, subcarriers);
    for (int64_t n = 0; n < 4; ++n)
        for (int64_t m = 0; m < size; ++m) {
            const int64_t steps = ((m + n) * size - 2 * m * delay) % (4 * size);
            twiddles[n][m] = unit((conjugate ? -pi : pi) * steps / (2 * size));
        }
}

} // namespace gr::oqam::kernel
