#include "ldpc_decoder.h"
#include "bits.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
constexpr size_t most_iterations = 50, most_columns = 68;
// It goes on while so many iterations take away this share of the failing checks.
constexpr size_t patience = 6;
constexpr float least_progress = 0.03f;
// A channel can be surer of a bit than it should be, and the checks must be able to outvote it.
constexpr float largest_received = 18;
// Near the code's threshold, true LLRs give the weak bit of scale_down() at most and usually this.
constexpr float surest_weak_bit = 2, usual_weak_bit = 1.5;

size_t padded(size_t lifting) {
    return divided_up(lifting, simd::ldpc_padding) * simd::ldpc_padding;
}
} // namespace

const int16_t* ldpc_decoder::column(size_t index, size_t shift) const {
    const size_t rotation = d_rotations[index];
    return d_columns[d_buffers[index]] + shift - rotation + (shift < rotation ? d_lifting : 0);
}

OQAM_VECTORIZED void ldpc_decoder::load(const ldpc_code& code, const float* soft_bits,
                                        size_t count) {
    const size_t size = d_lifting = code.lifting, columns = code.columns_for(count);
    d_received.clear();
    d_received.resize(columns * size);
    code.for_each_run(count, [&](size_t from, size_t to, size_t length) {
        for (size_t i = 0; i < length; ++i)
            d_received[to + i] += soft_bits[from + i];
    });
    for (float& value : d_received)
        value = limited(value, largest_received);
    std::fill(&d_received[code.message_bits], &d_received[code.message_columns * size],
              float(simd::largest_ldpc_message) / simd::ldpc_unit);

    if (d_columns.columns() < 2 * padded(size))
        d_columns = matrix<int16_t>(2 * most_columns, 2 * padded(size));
    d_buffers.resize(columns);
    d_rotations.assign(columns, 0);
    for (size_t index = 0; index < columns; ++index) {
        int16_t* __restrict values = d_columns[d_buffers[index] = 2 * index];
        const float* received = &d_received[index * size];
        for (size_t i = 0; i < size; ++i)
            values[i] = int16_t(int32_t(received[i] * simd::ldpc_unit));
        std::copy_n(values, size, values + size);
    }
    size_t edges = 0;
    for (size_t row = 0; row < code.rows_for(count); ++row)
        edges += code.rows[row].size();
    // GCC makes a slow loop of assign(), and a memset of this.
    d_messages.resize(edges * padded(size));
    std::fill(d_messages.begin(), d_messages.end(), int16_t(0));
}

/// Returns how many checks failed on the way.
size_t ldpc_decoder::iterate(const ldpc_code& code, size_t rows) {
    ++d_iterations;
    size_t failing = 0;
    simd::ldpc_row job;
    job.lifting = d_lifting;
    job.messages = d_messages.data();
    for (size_t row = 0; row < rows; ++row) {
        job.edges = 0;
        for (const auto [index, shift] : code.rows[row]) {
            job.in[job.edges] = column(index, shift);
            job.out[job.edges++] = d_columns[d_buffers[index] ^= 1];
            d_rotations[index] = shift;
        }
        failing += simd::best().update_ldpc_row(job);
        job.messages += job.edges * padded(d_lifting);
    }
    return failing;
}

bool ldpc_decoder::first_rows_hold(const ldpc_code& code, size_t rows) const {
    simd::ldpc_row job;
    job.lifting = d_lifting;
    for (size_t row = 0; row < rows; ++row) {
        job.edges = 0;
        for (const auto [index, shift] : code.rows[row])
            job.in[job.edges++] = column(index, shift);
        if (simd::best().check_ldpc_row(job))
            return false;
    }
    return true;
}

OQAM_VECTORIZED void ldpc_decoder::read_message(const ldpc_code& code) {
    const size_t size = d_lifting;
    d_bits.resize(code.message_columns * size);
    for (size_t index = 0; index < code.message_columns; ++index) {
        const int16_t* values = column(index, 0);
        uint8_t* __restrict bits = &d_bits[index * size];
        for (size_t i = 0; i < size; ++i)
            bits[i] = values[i] < 0;
    }
    d_message.resize(code.message_bits / 8);
    pack_bits(d_bits.data(), d_message.size(), d_message.data());
}

bool ldpc_decoder::decode(const ldpc_code& code, const float* soft_bits, size_t count,
                          const acceptance& accept) {
    load(code, soft_bits, count);
    const size_t rows = code.rows_for(count);
    float mark = 1e30f;
    for (size_t done = 0, marked = 0; done < most_iterations && done <= marked + patience; ++done) {
        const size_t failing = iterate(code, rows);
        if (first_rows_hold(code, ldpc_code::core_rows)) {
            read_message(code);
            if (accept(d_message))
                return true;
        }
        if (failing < mark) {
            mark = failing * (1 - least_progress);
            marked = done;
        }
    }
    return false;
}

/// Into d_scaled, if they are too sure to be true for a block that has failed.
bool ldpc_decoder::scale_down(const ldpc_code& code, const float* soft_bits, size_t count) {
    d_scaled.resize(count);
    std::transform(soft_bits, soft_bits + count, d_scaled.begin(),
                   [](float value) { return std::abs(value); });
    // The code can spare the bits below this one with ease.
    const auto weak = d_scaled.begin() + (count - std::min(count, code.message_bits)) / 2;
    std::nth_element(d_scaled.begin(), weak, d_scaled.end());
    if (*weak <= surest_weak_bit)
        return false;
    std::transform(soft_bits, soft_bits + count, d_scaled.begin(),
                   [scale = usual_weak_bit / *weak](float value) { return scale * value; });
    return true;
}

void ldpc_decoder::decide(const ldpc_code& code, const float* soft_bits, size_t count,
                          uint8_t* message) {
    const auto is_codeword = [&](auto&) { return first_rows_hold(code, code.rows_for(count)); };
    if (!decode(code, soft_bits, count, is_codeword) &&
        !(scale_down(code, soft_bits, count) && decode(code, d_scaled.data(), count, is_codeword)))
        read_message(code);
    std::copy_n(d_bits.begin(), code.message_bits, message);
}

void ldpc_decoder::extrinsic(const ldpc_code& code, size_t count, float* beliefs) const {
    code.for_each_run(count, [&](size_t to, size_t from, size_t length) {
        for (size_t i = 0; i < length; ++i) {
            const size_t bit = from + i;
            const float total = column(bit / d_lifting, 0)[bit % d_lifting];
            beliefs[to + i] = total / simd::ldpc_unit - d_received[bit];
        }
    });
}

} // namespace gr::oqam::kernel
