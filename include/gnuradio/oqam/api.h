#pragma once

#include <complex>

#define OQAM_API __attribute__((visibility("default")))

namespace gr::oqam {
using complex = std::complex<float>;
}
