//! Streams of random numbers.
//!
//! A journal of a run with noise can be resumed only with the same numbers, so no release may change them.
//! That is why the generator is a named algorithm, and the two distributions are written out here.

use std::f64::consts::E;
use std::hash::Hasher;

use fnv::FnvHasher;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Distribution {
    /// Between 0 and 1, and never either, so that its logarithm is finite.
    Uniform,
    /// With the mean 0 and the standard deviation 1.
    Normal,
}

/// Blackman and Vigna's xoshiro256++.
#[derive(Debug)]
pub(crate) struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// Each seed and name start at a place of their own in the generator's period of 2^256 − 1.
    pub(crate) fn new(seed: u64, name: &str) -> Self {
        // `Hash` would write bytes that depend on the platform.
        let mut hasher = FnvHasher::default();
        hasher.write(&seed.to_le_bytes());
        hasher.write(name.as_bytes());
        Self(Xoshiro256PlusPlus::seed_from_u64(hasher.finish()))
    }

    pub(crate) fn draw(&mut self, distribution: Distribution) -> f64 {
        match distribution {
            Distribution::Uniform => self.uniform(),
            Distribution::Normal => self.normal(),
        }
    }

    /// The middle of one of 2^52 equal parts of the range. Every step is exact.
    fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    /// Kinderman and Monahan's ratio of uniforms. Unlike that of Box and Muller, its result is plain
    /// arithmetic, and so the same on every platform. The logarithm only accepts or rejects, and its last bit
    /// decides that about once in 10^16 draws.
    fn normal(&mut self) -> f64 {
        loop {
            let denominator = self.uniform();
            let ratio = (8.0 / E).sqrt() * (self.uniform() - 0.5) / denominator;
            if ratio * ratio <= -4.0 * denominator.ln() {
                return ratio;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Distribution::{self, Normal, Uniform};
    use super::Stream;

    const COUNT: usize = 100_000;

    fn sample(seed: u64, name: &str, distribution: Distribution) -> Vec<f64> {
        let mut stream = Stream::new(seed, name);
        (0..COUNT).map(|_| stream.draw(distribution)).collect()
    }

    /// The mean of these terms is within 4.5 standard errors of the expected one, which fails by chance once
    /// in 150,000 times.
    #[track_caller]
    fn assert_mean(terms: impl Iterator<Item = f64>, expected: f64, variance: f64) {
        let terms: Vec<f64> = terms.collect();
        let count = terms.len() as f64;
        let mean = terms.iter().sum::<f64>() / count;
        assert!((mean - expected).abs() < 4.5 * (variance / count).sqrt(), "{mean} is not {expected}");
    }

    #[track_caller]
    fn assert_share_below(sample: &[f64], bound: f64, share: f64) {
        assert_mean(sample.iter().map(|&value| f64::from(value < bound)), share, share * (1.0 - share));
    }

    #[test]
    fn uniform_numbers_fill_their_range_evenly() {
        let sample = sample(0, "u", Uniform);
        assert!(sample.iter().all(|&value| 0.0 < value && value < 1.0));
        assert_mean(sample.iter().copied(), 0.5, 1.0 / 12.0);
        for bound in [0.001, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999] {
            assert_share_below(&sample, bound, bound);
        }
    }

    #[test]
    fn normal_numbers_have_the_moments_and_the_tails_of_the_distribution() {
        let sample = sample(0, "u", Normal);
        for (power, moment, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
            assert_mean(sample.iter().map(|value| value.powi(power)), moment, variance);
        }
        for (bound, tail) in [(0.5, 0.308_537_5), (1.0, 0.158_655_3), (2.0, 0.022_750_1), (3.0, 0.001_349_9)]
        {
            assert_share_below(&sample, -bound, tail);
            assert_share_below(&sample, bound, 1.0 - tail);
        }
    }

    #[test]
    fn streams_are_correlated_neither_with_each_other_nor_with_their_past() {
        let streams =
            [(0, "u1"), (0, "u2"), (1, "u1"), (1, "u0")].map(|(seed, name)| sample(seed, name, Normal));
        for (first, a) in streams.iter().enumerate() {
            for (second, b) in streams.iter().enumerate() {
                for lag in usize::from(first == second)..3 {
                    let pairs = || a.iter().zip(&b[lag..]);
                    assert_mean(pairs().map(|(a, b)| a * b), 0.0, 1.0);
                    assert_mean(pairs().map(|(a, b)| (a * a - 1.0) * (b * b - 1.0)), 0.0, 4.0);
                }
            }
        }
    }

    /// A Monte Carlo study draws one number with each of the seeds 0, 1, 2 and so on.
    #[test]
    fn the_first_numbers_of_successive_seeds_are_a_sample_too() {
        let firsts: Vec<f64> = (0..COUNT as u64).map(|seed| Stream::new(seed, "u").draw(Normal)).collect();
        assert_mean(firsts.iter().copied(), 0.0, 1.0);
        assert_mean(firsts.iter().map(|value| value * value), 1.0, 2.0);
        assert_mean(firsts.windows(2).map(|pair| pair[0] * pair[1]), 0.0, 1.0);
    }
}
