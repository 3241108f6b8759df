#pragma once

#include "../kernel/link/receiver.h"
#include "../kernel/link/transmitter.h"

#include <gnuradio/block.h>

#include <atomic>
#include <deque>
#include <mutex>

// These need designs that Python makes, so they are not part of the C++ interface.
namespace gr::oqam {

/// PDUs, or a tagged stream of bytes, in. Tagged bursts out.
class transmitter_block : public gr::block {
public:
    transmitter_block(std::shared_ptr<link::transmitter> kernel, bool stream_input);

    void set_coding(unsigned modulation, unsigned rate);
    uint64_t dropped() const { return d_dropped; }

    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    struct packet {
        std::vector<uint8_t> payload;
        pmt::pmt_t time;
    };
    void enqueue(const pmt::pmt_t& pdu);
    void gather(const uint8_t* bytes, size_t available);
    void drop(const std::string& reason);
    void start_burst(const packet& next, uint64_t position);

    std::shared_ptr<link::transmitter> d_kernel;
    std::atomic<link::modulation> d_modulation{link::modulation::qpsk};
    std::atomic<link::code_rate> d_rate{link::code_rate::half};
    std::atomic<uint64_t> d_dropped{0};
    uint16_t d_sequence = 0;
    std::deque<packet> d_queue;
    size_t d_queued_bytes = 0;
    std::vector<uint8_t> d_gathered;
    uint64_t d_wanted = 0;
    std::vector<std::vector<complex>> d_burst;
    size_t d_burst_length = 0, d_sent = 0;
};

/// Samples in. PDUs, reports and optionally a tagged stream of bytes out.
class receiver_block : public gr::block {
public:
    receiver_block(std::shared_ptr<link::receiver> kernel, bool stream_output);

    link::counters counts();
    /// Takes effect at the next frame.
    void set_estimator(std::shared_ptr<kernel::channel_estimator> estimator, double centre);

    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    bool input_has_ended();
    void publish(link::report& made);
    size_t write_bytes(uint8_t* out, size_t space);

    std::shared_ptr<link::receiver> d_kernel;
    bool d_stream_output, d_holds_sample = false;
    std::mutex d_mutex;
    link::counters d_counts;
    std::shared_ptr<kernel::channel_estimator> d_next_estimator;
    double d_next_centre = 0;
    std::vector<link::report> d_reports;
    std::deque<link::report> d_payloads;
    size_t d_written = 0;
};

} // namespace gr::oqam
