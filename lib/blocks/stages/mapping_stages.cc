#include "mapping_stages.h"
#include "kernel/detect/qam.h"

namespace gr::oqam {

namespace {
using link::modulation_names;
constexpr size_t modulations = std::size(modulation_names);

const kernel::qam& constellation(link::modulation kind) {
    static const auto all = [] {
        std::vector<kernel::qam> made;
        for (size_t index = 0; index < modulations; ++index) {
            const auto each = link::modulation(index);
            made.emplace_back(link::bits_per_cell(each), each == link::modulation::bpsk);
        }
        return made;
    }();
    return all[size_t(kind)];
}

link::modulation modulation_named(const std::string& name) {
    const size_t index =
        std::find(modulation_names, modulation_names + modulations, name) - modulation_names;
    kernel::require(index < modulations, "its oqam_payload tag names no modulation");
    return link::modulation(index);
}
} // namespace

frame mapping_stage::transform(frame bytes) {
    const link::modulation kind = modulation;
    const kernel::qam& points = constellation(kind);
    frame symbols = bytes.successor(1, sizeof(complex), points.symbols_for(bytes.length));
    points.map(bytes.row(0), bytes.length, symbols.row<complex>(0));
    const auto name = pmt::intern(modulation_names[size_t(kind)]);
    symbols.tags.set(tags::payload, pmt::cons(name, pmt::from_long(bytes.length)));
    if (!symbols.tags.find(tags::sequence))
        symbols.tags.set(tags::sequence, pmt::from_long(d_frames));
    ++d_frames;
    return symbols;
}

frame demapping_stage::transform(frame symbols) {
    symbols.tags.take(tags::format);
    const pmt::pmt_t payload = symbols.tags.take(tags::payload);
    const kernel::qam& points = constellation(
        payload ? modulation_named(pmt::symbol_to_string(pmt::car(payload))) : modulation.load());
    size_t count = symbols.length * points.bits_per_symbol() / 8;
    if (payload)
        count = std::min<size_t>(count, pmt::to_long(pmt::cdr(payload)));
    frame bytes = symbols.successor(1, 1, count);
    points.decide(symbols.row<complex>(0), count, bytes.row(0));
    return bytes;
}

} // namespace gr::oqam
