//! How far sampling noise alone may move the difference between two runs' figures.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use tailspice_evt::{Level, Status, Tail};

use super::{Basis, Change, Figure, Finding};

/// A figure's change, before the risk that it may take is known. Values are on the scale where higher is worse.
pub(super) struct Shift {
    pub figure: Figure,
    pub rarity: Option<f64>,
    pub side: Tail,
    /// What a change is a fraction of.
    pub scale: f64,
    pub measured: Measured,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    pub values: [f64; 2],
    pub basis: Basis,
    /// The standard error of the difference, downwards and upwards.
    errors: [f64; 2],
    /// Student's degrees of freedom; none for a normal error.
    freedom: Option<f64>,
}

impl Measured {
    pub(super) fn without_error(values: [f64; 2], basis: Basis) -> Self {
        Self { values, basis, errors: [0.0; 2], freedom: None }
    }

    /// One case on two circuits. Their engines may differ by the `allowance`, which is a bound and no standard error.
    pub(super) fn same_case(values: [f64; 2], allowance: f64) -> Self {
        Self { errors: [allowance; 2], ..Self::without_error(values, Basis::SameCase) }
    }

    /// With a further standard error in each value, as a fraction of it.
    pub(super) fn widened(self, [old, new]: [f64; 2]) -> Self {
        let further = (old * self.values[0]).hypot(new * self.values[1]);
        Self { errors: self.errors.map(|error| error.hypot(further)), ..self }
    }

    /// The means of two samples, each given by rising index. With `shared` draws, those of one index
    /// are paired if that tells more. Pairing is valid however little they have in common.
    pub(super) fn means(samples: [&[(usize, f64)]; 2], shared: bool) -> Option<Self> {
        let [old, new] = samples.map(|sample| Moments::of(sample.iter().map(|&(_, value)| value)));
        let (old, new) = old.zip(new)?;
        // Welch's error, with the cautious degrees of freedom of the smaller sample.
        let apart = Self {
            values: [old.mean, new.mean],
            basis: Basis::Independent,
            errors: [old.error.hypot(new.error); 2],
            freedom: Some(old.count.min(new.count) - 1.0),
        };
        let paired = shared.then(|| Self::paired(samples)).flatten();
        Some(paired.filter(|paired| paired.errors[0] <= apart.errors[0]).unwrap_or(apart))
    }

    fn paired([old, new]: [&[(usize, f64)]; 2]) -> Option<Self> {
        let mut rest = new.iter().peekable();
        let mut partner = |index: usize| {
            while rest.next_if(|other| other.0 < index).is_some() {}
            rest.next_if(|other| other.0 == index).map(|other| other.1)
        };
        let pairs: Vec<[f64; 2]> = old.iter().filter_map(|&(index, value)| Some([value, partner(index)?])).collect();
        let difference = Moments::of(pairs.iter().map(|[old, new]| new - old))?;
        Some(Self {
            values: [0, 1].map(|run| pairs.iter().map(|pair| pair[run]).sum::<f64>() / difference.count),
            basis: Basis::Paired,
            errors: [difference.error; 2],
            freedom: Some(difference.count - 1.0),
        })
    }

    /// The means of the worst `share` of two samples. That mean is the plain mean of
    /// q + max(x - q, 0) / share at the quantile q, whose own error does not matter to first order.
    pub(super) fn tail_means(samples: [&[(usize, f64)]; 2], share: f64, shared: bool) -> Option<Self> {
        let [old, new] = samples.map(|sample| {
            let mut values: Vec<f64> = sample.iter().map(|&(_, value)| value).collect();
            let rank = (share * values.len() as f64) as usize;
            let quantile = *values.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
            Vec::from_iter(sample.iter().map(|&(index, value)| (index, quantile + (value - quantile).max(0.0) / share)))
        });
        // Only the samples in the tail say anything of its spread.
        let in_tail = |freedom: f64| (freedom * share - 1.0).max(1.0);
        Self::means([&old, &new], shared).map(|means| Self { freedom: means.freedom.map(in_tail), ..means })
    }

    /// Two levels. Their intervals are lopsided, so each side is joined with the other's opposite one.
    pub(super) fn levels(levels: [&Level; 2], side: Tail) -> Option<Self> {
        let [old, new] = levels.map(|level| {
            let estimate = level.estimate?;
            let limits = if level.status == Status::Constant { [estimate; 2] } else { [level.lower?, level.upper?] };
            let critical = Normal::standard().inverse_cdf(0.5 + level.confidence / 2.0);
            let [below, above] = limits.map(|limit| (limit - estimate).abs() / critical);
            Some((side.orient(estimate), if side == Tail::Upper { [below, above] } else { [above, below] }))
        });
        let ((old, [old_mild, old_severe]), (new, [new_mild, new_severe])) = old.zip(new)?;
        let errors = [new_mild.hypot(old_severe), new_severe.hypot(old_mild)];
        Some(Self { values: [old, new], basis: Basis::Independent, errors, freedom: None })
    }
}

impl Shift {
    pub(super) fn is_noisy(&self) -> bool {
        matches!(self.measured.basis, Basis::Paired | Basis::Independent)
    }

    /// `risk` is the chance that the interval may miss.
    pub(super) fn judge(&self, tolerance: f64, risk: f64) -> Change {
        let Measured { values: [old, new], basis, errors: [down, up], freedom } = self.measured;
        let critical = match freedom.and_then(|freedom| StudentsT::new(0.0, 1.0, freedom.min(1e4)).ok()) {
            _ if !self.is_noisy() => 1.0,
            Some(student) => student.inverse_cdf(1.0 - risk / 2.0),
            None => Normal::standard().inverse_cdf(1.0 - risk / 2.0),
        };
        let fraction = |difference: f64| difference / self.scale.max(f64::MIN_POSITIVE);
        let worsening = fraction(new - old);
        let limit = |offset: f64| (basis != Basis::Search).then(|| fraction(new - old + offset));
        let (lower, upper) = (limit(-critical * down), limit(critical * up));
        let finding = match worsening {
            _ if worsening.abs() <= tolerance => Finding::WithinTolerance,
            _ if lower.is_some_and(|lower| lower > 0.0) => Finding::Regression,
            _ if upper.is_some_and(|upper| upper < 0.0) => Finding::Improvement,
            _ => Finding::Noise,
        };
        let [old, new] = [old, new].map(|value| self.side.orient(value));
        Change { figure: self.figure, rarity: self.rarity, old, new, worsening, lower, upper, method: basis, finding }
    }
}

struct Moments {
    count: f64,
    mean: f64,
    /// Of the mean.
    error: f64,
}

impl Moments {
    /// Nothing for fewer than two values.
    fn of(values: impl ExactSizeIterator<Item = f64> + Clone) -> Option<Self> {
        let count = values.len() as f64;
        let mean = values.clone().sum::<f64>() / count;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        (count >= 2.0).then(|| Self { count, mean, error: (squares / (count - 1.0) / count).sqrt() })
    }
}

#[cfg(test)]
mod tests {
    use tailspice_evt::{Parameter, Space};

    use super::*;

    fn normals(seed: u64, count: usize, map: impl Fn(f64) -> f64) -> Vec<(usize, f64)> {
        let space = Space::new(Vec::new(), vec![Parameter::NORMAL]);
        (0..count).map(|index| (index, map(space.draw(seed, index as u64).normals[0]))).collect()
    }

    fn judged(measured: Option<Measured>) -> Change {
        Shift { figure: Figure::Mean, rarity: None, side: Tail::Upper, scale: 1.0, measured: measured.unwrap() }
            .judge(0.0, 0.05)
    }

    #[test]
    fn paired_means_give_the_interval_of_students_sleep_data() {
        let old = Vec::from_iter([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0].into_iter().enumerate());
        let new = Vec::from_iter([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4].into_iter().enumerate());
        let paired = judged(Measured::means([&old, &new], true));
        assert!((paired.lower.unwrap() - 0.7001).abs() < 1e-3 && (paired.upper.unwrap() - 2.4599).abs() < 1e-3);
        assert_eq!(paired.finding, Finding::Regression);
        assert_eq!(judged(Measured::means([&old, &new], false)).finding, Finding::Noise);
    }

    #[test]
    fn a_failed_sample_does_not_shift_the_pairs() {
        let (old, mut new) = (normals(1, 50, |z| z), normals(1, 60, |z| z + 0.01));
        new.remove(7);
        let change = judged(Measured::means([&old, &new], true));
        assert!((change.lower.unwrap() - 0.01).abs() < 1e-9 && change.method == Basis::Paired);
    }

    #[test]
    fn a_tails_interval_covers_the_change_in_a_normal_tail() {
        // The worst tenth of a standard normal has a mean of 1.755.
        let covers = |trial: u64| {
            let (old, new) = (normals(2 * trial, 300, |z| z), normals(2 * trial + 1, 300, |z| 1.5 * z));
            let change = judged(Measured::tail_means([&old, &new], 0.1, false));
            (change.lower.unwrap()..change.upper.unwrap()).contains(&(0.5 * 1.755))
        };
        let covered = (0..400).filter(|&trial| covers(trial)).count();
        assert!((368..=394).contains(&covered), "{covered} of 400");
    }
}
