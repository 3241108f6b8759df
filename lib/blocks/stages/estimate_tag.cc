#include "estimate_tag.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam {

pmt::pmt_t estimate_tag(const kernel::channel_state& state, double error_variance,
                        double noise_variance) {
    const size_t links = state.links();
    std::vector<complex> response(links * state.subcarriers);
    for (size_t link = 0; link < links; ++link)
        for (size_t m = 0; m < state.subcarriers; ++m)
            response[m * links + link] = state.response[link][m];
    float* const parts = simd::floats(response.data());
    simd::best().copy_usable(parts, parts, 2 * response.size());
    return pmt::make_vector(1, pmt::make_tuple(pmt::init_c32vector(response.size(), response),
                                               pmt::from_double(error_variance),
                                               pmt::from_double(noise_variance)));
}

bool read_estimate_tag(const pmt::pmt_t& value, const std::vector<float>& mask,
                       kernel::channel_state& state) {
    const size_t size = mask.size(), links = state.links(), antennas = state.rx_antennas;
    try {
        const auto estimate = pmt::vector_ref(value, 0);
        size_t count;
        const complex* response = pmt::c32vector_elements(pmt::tuple_ref(estimate, 0), count);
        if (count != links * size)
            return false;
        for (size_t link = 0; link < links; ++link)
            for (size_t m = 0; m < size; ++m)
                state.response[link][m] = response[m * links + link] * mask[m];
        state.error.assign(size, pmt::to_double(pmt::tuple_ref(estimate, 1)));
        state.noise.fill(pmt::to_double(pmt::tuple_ref(estimate, 2)));
        if (pmt::length(estimate) > 3) {
            const float* noise = pmt::f32vector_elements(pmt::tuple_ref(estimate, 3), count);
            if (count != antennas * size)
                return false;
            for (size_t i = 0; i < count; ++i)
                state.noise[i % antennas][i / antennas] = noise[i];
        }
    } catch (const std::logic_error&) {
        return false;
    }
    return true;
}

} // namespace gr::oqam
