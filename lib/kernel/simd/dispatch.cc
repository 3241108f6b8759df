#include "dispatch.h"

#include <cstdlib>
#include <stdexcept>

namespace gr::oqam::simd {

#ifdef __x86_64__
extern const loops sse2, avx2, avx512;
#elif defined(__aarch64__)
extern const loops neon;
#else
extern const loops generic;
#endif

namespace {

std::vector<const loops*> runnable() {
#ifdef __x86_64__
    std::vector<const loops*> sets{&sse2};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        sets.push_back(&avx2);
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        sets.push_back(&avx512);
    return sets;
#elif defined(__aarch64__)
    return {&neon};
#else
    return {&generic};
#endif
}

} // namespace

const loops& choose() {
    const auto sets = runnable();
    const char* wanted = std::getenv("OQAM_SIMD");
    if (!wanted || !*wanted)
        return *sets.back();
    std::string names;
    for (const loops* set : sets) {
        if (std::string(set->name) == wanted)
            return *set;
        names += std::string(" ") + set->name;
    }
    throw std::invalid_argument(std::string("OQAM_SIMD=") + wanted + ": this CPU runs" + names);
}

std::vector<std::string> available() {
    std::vector<std::string> names;
    for (const loops* set : runnable())
        names.push_back(set->name);
    return names;
}

} // namespace gr::oqam::simd
