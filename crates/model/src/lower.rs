//! Turns parsed expressions into graph nodes, and checks their types on the way.

use std::ops::Range;

use hybridge_equations::function_name;
use hybridge_expr::{Graph, Node, Op};
use hybridge_protocol::ValueType;

use crate::error::{ModelError, Result};
use crate::random::Distribution;
use crate::syntax::{Binary, Kind, RESERVED_FUNCTIONS, Term};
use crate::text::Text;

/// A type, or the open type of something whose uses will tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Real,
    Boolean,
    Open(usize),
}

/// What is known of the open types.
#[derive(Clone, Debug, Default)]
pub(crate) struct Types(Vec<Option<Type>>);

impl Types {
    pub(crate) fn open(&mut self) -> Type {
        self.0.push(None);
        Type::Open(self.0.len() - 1)
    }

    pub(crate) fn resolve(&mut self, of: Type) -> Type {
        let meaning = |types: &Self, of| if let Type::Open(index) = of { types.0[index] } else { None };
        let resolved = std::iter::successors(Some(of), |&of| meaning(self, of)).last().unwrap_or(of);
        // Shortening the way keeps a long chain of aliases cheap.
        let mut on_the_way = of;
        while let (Type::Open(index), Some(next)) = (on_the_way, meaning(self, on_the_way)) {
            (self.0[index], on_the_way) = (Some(resolved), next);
        }
        resolved
    }

    /// Makes two types one, if they can be.
    pub(crate) fn unify(&mut self, a: Type, b: Type) -> bool {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => {}
            (Type::Open(index), other) | (other, Type::Open(index)) => self.0[index] = Some(other),
            _ => return false,
        }
        true
    }

    /// The type for a port, with `open` if nothing has decided it.
    pub(crate) fn of_port(&mut self, of: Type, open: ValueType) -> ValueType {
        match self.resolve(of) {
            Type::Real => ValueType::Real,
            Type::Boolean => ValueType::Boolean,
            Type::Open(_) => open,
        }
    }
}

pub(crate) type Typed = (Node, Type);

/// How an expression refers to a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Value,
    Pre,
    Present,
}

/// A name as it stands in a text.
#[derive(Clone, Debug)]
pub(crate) struct Mention<'a> {
    pub(crate) name: &'a str,
    pub(crate) text: &'a Text,
    pub(crate) range: Range<usize>,
}

impl<'a> Mention<'a> {
    /// A text that is one name.
    pub(crate) fn whole(text: &'a Text) -> Self {
        Self { name: &text.text, text, range: 0..text.text.len() }
    }

    pub(crate) fn fault(&self, message: impl std::fmt::Display) -> ModelError {
        ModelError::at(&self.text.part(self.range.clone()), message)
    }
}

/// The graph that is being built, and what names mean where an expression stands.
pub(crate) trait Context {
    fn parts(&mut self) -> (&mut Graph, &mut Types);

    /// Any name but `pi`, with `t` among them.
    fn lookup(&mut self, mention: &Mention<'_>, access: Access) -> Result<Typed>;

    /// A call of the user's table of this name, if there is one.
    fn call_table(&mut self, _mention: &Mention<'_>, _arguments: &[Node]) -> Result<Option<Node>> {
        Ok(None)
    }

    fn has_table(&self, _name: &str) -> bool {
        false
    }

    /// What to suggest for a slip, besides the built-in functions.
    fn table_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// A call of `delay`, with what is delayed, the time, and perhaps the longest time.
    fn delay(&mut self, mention: &Mention<'_>, _operands: &[Node]) -> Result<Node> {
        let fault = mention.fault("only the plant's equations and events may use `delay`");
        Err(fault.help("define a signal `late = \"delay(x, 0.1)\"` in the plant, and read that; a machine delays with `after`"))
    }

    /// A call of `noevent`. Only a plant locates jumps, so elsewhere it changes nothing.
    fn hide_jumps(&mut self, operand: Node) -> Node {
        operand
    }

    /// A call of `uniform` or `normal`.
    fn draw(&mut self, mention: &Mention<'_>, _: Distribution, _operands: [Node; 2]) -> Result<Node> {
        Err(misplaced_draw(mention).help(format!(
            "draw in a rule, as in `{{ every = \"10 ms\", do = \"noise = {}(0, 1)\" }}`, and read that \
             output in the plant. For a single number, write `at = 0` in place of `every`",
            mention.name
        )))
    }
}

/// The functions that are one operation each.
#[rustfmt::skip]
const OPERATIONS: [Op; 22] = [
    Op::Sin, Op::Cos, Op::Tan, Op::Asin, Op::Acos, Op::Atan, Op::Atan2, Op::Sinh, Op::Cosh, Op::Tanh,
    Op::Exp, Op::Log, Op::Log10, Op::Sqrt, Op::Abs, Op::Floor, Op::Mod, Op::Min, Op::Max,
    Op::Expm1, Op::Log1p, Op::Hypot,
];
/// The functions that are made of others.
const COMPOSITES: &[&str] =
    &["clamp", "sign", "ceil", "round", "pre", "present", "uniform", "normal", "delay", "noevent"];

fn function_names() -> impl Iterator<Item = &'static str> {
    OPERATIONS.into_iter().filter_map(function_name).chain(COMPOSITES.iter().copied())
}

pub(crate) fn misplaced_draw(mention: &Mention<'_>) -> ModelError {
    mention.fault(format_args!("`{}` draws a random number, which only a machine's `do` may", mention.name))
}

fn unknown_function(mention: &Mention<'_>, tables: Vec<&str>) -> ModelError {
    let fault = mention.fault(format_args!("there is no function `{}`", mention.name));
    match mention.name {
        "ln" => fault.help("`log` is the natural logarithm"),
        "pow" => fault.help("write `a ^ b`"),
        "rand" | "random" | "randn" | "gauss" => {
            fault.help("a machine's `do` may use `uniform(low, high)` and `normal(mean, deviation)`")
        }
        name => fault.suggest(name, function_names().map(|name| -> &str { name }).chain(tables)),
    }
}

/// Lowers an expression that must be of the type `wanted`.
pub(crate) fn lower(context: &mut dyn Context, text: &Text, terms: &[Term], wanted: Type) -> Result<Node> {
    let mut lowering = Lowering { context, text, stack: Vec::new() };
    for term in terms {
        let (node, of) = lowering.term(term)?;
        lowering.stack.push((node, of, term.range.clone()));
    }
    lowering.pop(wanted)
}

struct Lowering<'a> {
    context: &'a mut dyn Context,
    text: &'a Text,
    stack: Vec<(Node, Type, Range<usize>)>,
}

impl Lowering<'_> {
    fn term(&mut self, term: &Term) -> Result<Typed> {
        let text = self.text;
        let mention = |name| Mention { name, text, range: term.range.clone() };
        Ok(match &term.kind {
            Kind::Number(number) => (self.constant(*number), Type::Real),
            Kind::Boolean(truth) => (self.constant(f64::from(u8::from(*truth))), Type::Boolean),
            Kind::Name(name) if name == "pi" => (self.constant(std::f64::consts::PI), Type::Real),
            Kind::Name(name) => self.context.lookup(&mention(name), Access::Value)?,
            Kind::Pre(name) => self.context.lookup(&mention(name), Access::Pre)?,
            Kind::Present(name) => self.context.lookup(&mention(name), Access::Present)?,
            Kind::Call(name, count)
                if matches!(&**name, "delay" | "noevent") && !self.context.has_table(name) =>
            {
                self.call_of_any_type(&mention(name), *count)?
            }
            Kind::Call(name, count) => (self.call(&mention(name), *count)?, Type::Real),
            Kind::Negate => {
                (self.pop(Type::Real).map(|operand| self.apply(Op::Neg, &[operand]))?, Type::Real)
            }
            Kind::Not => {
                (self.pop(Type::Boolean).map(|operand| self.apply(Op::Not, &[operand]))?, Type::Boolean)
            }
            Kind::Binary(operator) => self.binary(*operator)?,
            Kind::If => {
                let of = self.stack[self.stack.len() - 2].1;
                let (no, yes, condition) = (self.pop(of)?, self.pop(of)?, self.pop(Type::Boolean)?);
                (self.apply(Op::Select, &[condition, yes, no]), of)
            }
        })
    }

    fn binary(&mut self, operator: Binary) -> Result<Typed> {
        use Type::{Boolean, Real};
        let left = self.stack[self.stack.len() - 2].1;
        let (op, operands, result) = match operator {
            Binary::Or => (Op::Or, Boolean, Boolean),
            Binary::And => (Op::And, Boolean, Boolean),
            Binary::Less | Binary::Greater => (Op::Less, Real, Boolean),
            Binary::LessOrEqual | Binary::GreaterOrEqual => (Op::LessOrEqual, Real, Boolean),
            Binary::Equal | Binary::NotEqual => (Op::Equal, left, Boolean),
            Binary::Add => (Op::Add, Real, Real),
            Binary::Subtract => (Op::Sub, Real, Real),
            Binary::Multiply => (Op::Mul, Real, Real),
            Binary::Divide => (Op::Div, Real, Real),
            Binary::Power => (Op::Pow, Real, Real),
        };
        let (b, a) = (self.pop(operands)?, self.pop(operands)?);
        let is_mirrored = matches!(operator, Binary::Greater | Binary::GreaterOrEqual);
        let node = self.apply(op, &if is_mirrored { [b, a] } else { [a, b] });
        Ok((if operator == Binary::NotEqual { self.apply(Op::Not, &[node]) } else { node }, result))
    }

    /// `delay` and `noevent` have the type of their first operand.
    fn call_of_any_type(&mut self, mention: &Mention<'_>, count: usize) -> Result<Typed> {
        let (counts, wanted) = match mention.name {
            "delay" => (2..=3, "two operands (value, time), or three (value, time, longest time)"),
            _ => (1..=1, "one operand"),
        };
        if !counts.contains(&count) {
            return Err(
                mention.fault(format_args!("`{}` takes {wanted}, but is given {count}", mention.name))
            );
        }
        let of = self.stack[self.stack.len() - count].1;
        let mut operands = (1..count).map(|_| self.pop(Type::Real)).collect::<Result<Vec<_>>>()?;
        operands.push(self.pop(of)?);
        operands.reverse();
        let node = match mention.name {
            "delay" => self.context.delay(mention, &operands)?,
            _ => self.context.hide_jumps(operands[0]),
        };
        Ok((node, of))
    }

    fn call(&mut self, mention: &Mention<'_>, count: usize) -> Result<Node> {
        let mut operands = (0..count).map(|_| self.pop(Type::Real)).collect::<Result<Vec<_>>>()?;
        operands.reverse();
        if !RESERVED_FUNCTIONS.contains(&mention.name)
            && let Some(value) = self.context.call_table(mention, &operands)?
        {
            return Ok(value);
        }
        let op = OPERATIONS.into_iter().find(|&op| function_name(op) == Some(mention.name));
        Ok(match (mention.name, op, operands.as_slice()) {
            ("min" | "max", Some(op), [first, rest @ ..]) if count > 1 => {
                rest.iter().fold(*first, |best, &next| self.apply(op, &[best, next]))
            }
            (_, Some(op), _) if op.arity() == count => self.apply(op, &operands),
            ("clamp", _, &[value, low, high]) => {
                let raised = self.apply(Op::Max, &[value, low]);
                self.apply(Op::Min, &[raised, high])
            }
            ("sign", _, &[value]) => {
                let zero = self.constant(0.0);
                let sides = [self.apply(Op::Less, &[zero, value]), self.apply(Op::Less, &[value, zero])];
                self.apply(Op::Sub, &sides)
            }
            ("ceil", _, &[value]) => {
                [Op::Neg, Op::Floor, Op::Neg].into_iter().fold(value, |node, op| self.apply(op, &[node]))
            }
            ("round", _, &[value]) => self.round(value),
            ("uniform", _, &[low, high]) => self.context.draw(mention, Distribution::Uniform, [low, high])?,
            ("normal", _, &[mean, deviation]) => {
                self.context.draw(mention, Distribution::Normal, [mean, deviation])?
            }
            (name, ..) if function_names().any(|known| known == name) => {
                let wanted = match name {
                    "clamp" => "three operands (value, low, high)",
                    "min" | "max" => "two or more operands",
                    "mod" | "atan2" | "hypot" => "two operands",
                    "uniform" => "two operands (low, high)",
                    "normal" => "two operands (mean, deviation)",
                    _ => "one operand",
                };
                return Err(mention.fault(format_args!("`{name}` takes {wanted}, but is given {count}")));
            }
            _ => return Err(unknown_function(mention, self.context.table_names())),
        })
    }

    /// The nearest whole number, with halves away from zero. Each sign has a `floor` of its own, so exactly
    /// one switch turns at each half, and nothing jumps at zero.
    fn round(&mut self, value: Node) -> Node {
        // Adding 0.5 would round 0.49999999999999994 up to 1. With the number just below 0.5, the sum is
        // rounded up to a whole number only for a true half.
        let almost_half = self.constant(0.5_f64.next_down());
        let zero = self.constant(0.0);
        let negated = self.apply(Op::Neg, &[value]);
        let sides = [value, negated].map(|side| {
            let size = self.apply(Op::Max, &[side, zero]);
            let raised = self.apply(Op::Add, &[size, almost_half]);
            self.apply(Op::Floor, &[raised])
        });
        self.apply(Op::Sub, &sides)
    }

    fn pop(&mut self, wanted: Type) -> Result<Node> {
        let (node, found, range) = self.stack.pop().expect("the parser gives each operator its operands");
        let types = self.context.parts().1;
        if types.unify(wanted, found) {
            return Ok(node);
        }
        let span = self.text.part(range);
        Err(match types.resolve(found) {
            Type::Boolean => ModelError::at(&span, "expected a number, but this is a boolean")
                .help("write `if c then 1 else 0` for a number, and `a < x and x < b` for a range"),
            _ => ModelError::at(&span, "expected a boolean, but this is a number")
                .help("compare it, as in `x > 0`"),
        })
    }

    fn constant(&mut self, value: f64) -> Node {
        self.context.parts().0.constant(value)
    }

    fn apply(&mut self, op: Op, operands: &[Node]) -> Node {
        self.context.parts().0.apply(op, operands)
    }
}
