#pragma once

namespace gr::oqam::kernel {

/// A Kalman filter for a value that drifts at a nearly steady rate, such as a carrier's phase.
///
/// Over a time t, value += t * rate. Both also wander at random, with a variance that grows by so
/// much per unit of time.
struct drift_filter {
    double value = 0, rate = 0;
    double value_variance = 0, covariance = 0, rate_variance = 0;

    /// Returns by how much the value moved.
    double predict(double time, double value_wander, double rate_wander) {
        value_variance += time * (2 * covariance + time * rate_variance + value_wander);
        covariance += time * rate_variance;
        rate_variance += time * rate_wander;
        value += time * rate;
        return time * rate;
    }

    /// `error` is the measured value less the predicted one. Returns by how much the value moved.
    double correct(double error, double error_variance) {
        const double total = value_variance + error_variance;
        const double value_gain = value_variance / total, rate_gain = covariance / total;
        value += value_gain * error;
        rate += rate_gain * error;
        rate_variance -= rate_gain * covariance;
        covariance *= 1 - value_gain;
        value_variance *= 1 - value_gain;
        return value_gain * error;
    }
};

} // namespace gr::oqam::kernel
