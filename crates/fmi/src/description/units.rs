//! What an FMU's units are in SI units.

use std::collections::HashMap;

use super::xml::Element;

const BASES: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];
/// Exporters print a factor such as π/180 with different numbers of digits.
const FACTOR_TOLERANCE: f64 = 1e-12;

/// A value `v` in this unit is `factor * v + offset` in a product of powers of SI units.
#[derive(Clone, Copy, Debug)]
pub struct BaseUnit {
    exponents: [i32; BASES.len()],
    factor: f64,
    offset: f64,
}

impl BaseUnit {
    /// Its length in seconds, if it is a unit of time.
    pub fn seconds(self) -> Option<f64> {
        let is_time = self.exponents == BASES.map(|base| i32::from(base == "s"));
        (is_time && self.factor > 0.0 && self.factor.is_finite()).then_some(self.factor)
    }

    /// Whether a value needs no conversion from one to the other, as from `N.m` to `Nm`.
    pub fn is_same_as(self, other: Self) -> bool {
        let is_close = |a: f64, b: f64| (a - b).abs() <= FACTOR_TOLERANCE * a.abs();
        self.exponents == other.exponents
            && is_close(self.factor, other.factor)
            && is_close(self.offset, other.offset)
    }

    fn read(element: Element<'_>) -> Option<Self> {
        let mut exponents = [0; BASES.len()];
        for (exponent, base) in exponents.iter_mut().zip(BASES) {
            *exponent = element.number(base).ok()?.unwrap_or(0);
        }
        let factor = element.number("factor").ok()?.unwrap_or(1.0);
        Some(Self { exponents, factor, offset: element.number("offset").ok()?.unwrap_or(0.0) })
    }
}

/// A unit whose definition is missing or faulty is known by its name alone.
pub(super) fn read(root: Element<'_>) -> HashMap<String, BaseUnit> {
    let defined =
        |unit: Element<'_>| Some((unit.label("name"), BaseUnit::read(unit.named("BaseUnit").next()?)?));
    root.list("UnitDefinitions").filter_map(defined).collect()
}
