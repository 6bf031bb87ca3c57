//! The operations, and what they do to numbers.

use std::rc::Rc;

/// The columns of numbers that [`Op::Locate`] and [`Op::Fetch`] refer to.
pub(crate) type Columns = [Rc<[f64]>];

/// An operation on one to three operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Neg,
    Square,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    /// `exp(a) - 1` and `log(1 + a)`, accurate near zero too.
    Expm1,
    Log1p,
    /// The length of the vector (a, b), whose square may overflow.
    Hypot,
    Abs,
    Min,
    Max,
    Floor,
    /// The remainder with the sign of the divisor.
    Mod,
    Less,
    LessOrEqual,
    Equal,
    And,
    Or,
    Not,
    /// The second operand if the first is true, and otherwise the third.
    Select,
    /// How many entries of a rising column are at most the operand.
    Locate(u16),
    /// The entry of a column that the operand numbers.
    Fetch(u16),
    /// The operand itself. It marks an operand of a jump that a simulator is not to locate.
    NoEvent,
}

impl Op {
    /// How many operands it takes.
    pub fn arity(self) -> usize {
        use Op::{Add, And, Atan2, Div, Equal, Less, LessOrEqual, Max, Min, Mod, Mul, Or, Pow, Select, Sub};
        match self {
            Select => 3,
            Self::Hypot => 2,
            Add | Sub | Mul | Div | Pow | Atan2 | Min | Max | Mod | Less | LessOrEqual | Equal | And | Or => {
                2
            }
            _ => 1,
        }
    }

    /// The result on numbers. Past the arity, an operand must repeat the first. Only `Select` asks for the
    /// third, so the others do not pay for loading it.
    #[inline(always)]
    pub(crate) fn apply(&self, a: f64, b: f64, third: impl FnOnce() -> f64, columns: &Columns) -> f64 {
        // A comparison with NaN is false, which would turn "not known" into an answer.
        let unless_nan = |value: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { value };
        match *self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Neg => -a,
            Self::Square => a * a,
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Min => unless_nan(if a < b { a } else { b }),
            Self::Max => unless_nan(if a > b { a } else { b }),
            Self::Less => unless_nan(f64::from(u8::from(a < b))),
            Self::LessOrEqual => unless_nan(f64::from(u8::from(a <= b))),
            Self::Equal => unless_nan(f64::from(u8::from(a == b))),
            // Kleene's logic: one operand may decide. Otherwise the arithmetic gives 0 or 1, or passes a NaN
            // on.
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            Self::And => a * b,
            Self::Or if a == 1.0 || b == 1.0 => 1.0,
            Self::Or => a + b,
            Self::Not => 1.0 - a,
            Self::Select if a == 1.0 => b,
            Self::Select if a == 0.0 => third(),
            Self::Select => f64::NAN,
            _ => self.call(a, b, columns),
        }
    }

    /// The operations that call a function, kept apart so that the loop around the others stays tight.
    #[inline(never)]
    fn call(&self, a: f64, b: f64, columns: &Columns) -> f64 {
        match *self {
            // `powf` gives 1 for NaN^0 and 1^NaN, and a column would take NaN for an index.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::NoEvent => a,
            Self::Pow => a.powf(b),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Atan2 => a.atan2(b),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Expm1 => a.exp_m1(),
            Self::Log1p => a.ln_1p(),
            Self::Hypot => a.hypot(b),
            Self::Floor => a.floor(),
            // Rust's remainder has the sign of the dividend.
            Self::Mod => match a % b {
                rest if rest != 0.0 && (rest < 0.0) != (b < 0.0) => rest + b,
                rest => rest,
            },
            Self::Locate(column) => columns[usize::from(column)].partition_point(|&knot| knot <= a) as f64,
            Self::Fetch(column) => columns[usize::from(column)].get(a as usize).copied().unwrap_or(f64::NAN),
            _ => unreachable!("`apply` handles {self:?}"),
        }
    }
}
