#include "ldpc_loops.h"
#include "link_loops.h"
#include "signal_loops.h"

#define OQAM_QUOTE(name) #name
#define OQAM_NAME(name) OQAM_QUOTE(name)

namespace gr::oqam::simd {
extern const loops OQAM_SET;
const loops OQAM_SET = {OQAM_NAME(OQAM_SET),
                        multiply,
                        multiply_add,
                        multiply_real,
                        multiply_pair,
                        split_mirrored,
                        rotate,
                        dot,
                        filter_columns,
                        delay_line,
                        real_fir,
                        copy_usable,
                        peak,
                        count_above,
                        add_power,
                        demap,
                        decide,
                        viterbi,
                        update_ldpc_row,
                        check_ldpc_row};
} // namespace gr::oqam::simd
