//! The calls of `uniform` and `normal` in a machine's statements.
//!
//! A call's next number waits in a local, so the circuit reads the same one however often a tag is evaluated.
//! The actor replaces the number once the call's rule has run.

use hybridge_expr::Node;

use crate::random::{Distribution, Stream};
use crate::text::Span;

/// One call, with its own stream.
pub(super) struct Draw {
    pub(super) distribution: Distribution,
    pub(super) stream: Stream,
    /// The number of its rule.
    pub(super) rule: usize,
    /// The local that holds its next number.
    pub(super) local: usize,
    /// A local that is always NaN. It is the call's value if the operands are bad, and so the diagnosis
    /// finds the call.
    pub(super) fault_local: usize,
    pub(super) operands: [Node; 2],
    pub(super) span: Span,
}

impl Draw {
    pub(super) fn advance(&mut self, locals: &mut [f64]) {
        locals[self.local] = self.stream.draw(self.distribution);
    }
}

/// What is wrong with these operands, and the cure.
pub(super) fn describe_fault(
    distribution: Distribution,
    [first, second]: [f64; 2],
) -> (String, &'static str) {
    match distribution {
        Distribution::Uniform => (
            format!("the low end of `uniform`, {first}, is above its high end, {second}"),
            "write the low end first, as in `uniform(-1, 1)`",
        ),
        Distribution::Normal => (
            format!("the standard deviation of `normal` is negative: {second}"),
            "write `normal(mean, deviation)`, with `abs(…)` around a deviation that scales with a signal",
        ),
    }
}
