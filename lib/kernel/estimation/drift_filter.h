#pragma once

#include <array>

namespace gr::oqam::kernel {

/// A Kalman filter for a value that drifts, such as a carrier's phase.
///
/// Over a time t, value += t * rate + t^2 / 2 * acceleration, and rate += t * acceleration. Each
/// also wanders at random.
struct drift_filter {
    using triple = std::array<double, 3>;
    double value = 0, rate = 0, acceleration = 0;

    void doubt(const triple& variances) {
        for (int i = 0; i < 3; ++i)
            d_covariance[i][i] += variances[i];
    }

    /// Of the value, its rate or its acceleration.
    double variance(int order = 0) const { return d_covariance[order][order]; }

    /// `wander` is each one's variance per unit of time. Returns by how much the value moved.
    double predict(double time, const triple& wander) {
        const double moved = time * (rate + time / 2 * acceleration);
        value += moved;
        rate += time * acceleration;
        // F P F^T, as F on each row of P, twice, with a transpose between.
        for (int pass = 0; pass < 2; ++pass) {
            const auto before = d_covariance;
            for (int i = 0; i < 3; ++i) {
                d_covariance[0][i] = before[i][0] + time * (before[i][1] + time / 2 * before[i][2]);
                d_covariance[1][i] = before[i][1] + time * before[i][2];
                d_covariance[2][i] = before[i][2];
            }
        }
        doubt({time * wander[0], time * wander[1], time * wander[2]});
        return moved;
    }

    /// `error` is the measured value less the predicted one. Returns by how much the value moved.
    double correct(double error, double error_variance) {
        const triple shared = d_covariance[0];
        const double total = shared[0] + error_variance;
        value += shared[0] / total * error;
        rate += shared[1] / total * error;
        acceleration += shared[2] / total * error;
        for (int i = 0; i < 3; ++i)
            for (int j = 0; j < 3; ++j)
                d_covariance[i][j] -= shared[i] * shared[j] / total;
        return shared[0] / total * error;
    }

private:
    std::array<triple, 3> d_covariance{};
};

} // namespace gr::oqam::kernel
