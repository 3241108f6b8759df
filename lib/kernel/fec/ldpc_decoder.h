#pragma once

#include "ldpc_code.h"

#include <functional>

namespace gr::oqam::kernel {

/// Layered belief propagation: each row of the base graph updates its columns in turn.
class ldpc_decoder {
public:
    /// Is given the message as bytes once the core's checks hold. Returns whether to stop there.
    using acceptance = std::function<bool(const std::vector<uint8_t>&)>;

    /// `soft_bits` are the LLRs of the `count` bits sent. Returns whether a message was accepted.
    /// It gives up when the failing checks have stopped getting fewer.
    bool decode(const ldpc_code& code, const float* soft_bits, size_t count,
                const acceptance& accept);
    /// For a message with no CRC: it stops once all checks hold. Writes its best guess in any case.
    /// The likeliest codeword is the same for any scale of the LLRs, but belief propagation fails
    /// on those that are too large. So these get a second try, scaled down.
    void decide(const ldpc_code& code, const float* soft_bits, size_t count, uint8_t* message);
    /// Of all calls so far.
    size_t iterations() const { return d_iterations; }
    /// After decode(): what the other bits say of each one that was sent, as LLRs.
    void extrinsic(const ldpc_code& code, size_t count, float* beliefs) const;

private:
    void load(const ldpc_code& code, const float* soft_bits, size_t count);
    bool scale_down(const ldpc_code& code, const float* soft_bits, size_t count);
    size_t iterate(const ldpc_code& code, size_t rows);
    bool first_rows_hold(const ldpc_code& code, size_t rows) const;
    void read_message(const ldpc_code& code);
    /// Z LLRs of a column, from the one with index `shift` on, around the circle.
    const int16_t* column(size_t index, size_t shift) const;

    size_t d_lifting = 0, d_iterations = 0;
    std::vector<float> d_received; ///< the codeword's LLRs
    std::vector<float> d_scaled;
    /// Each column has two buffers that take turns. One holds it twice over, so that any rotation
    /// of it lies in one piece, and starts at the shift that the last row left it in.
    matrix<int16_t> d_columns;
    std::vector<uint32_t> d_buffers, d_rotations;
    aligned_vector<int16_t> d_messages;
    std::vector<uint8_t> d_bits, d_message;
};

} // namespace gr::oqam::kernel
