//! What the compiler knows at a point in the text: the names in scope, and the frame so far.

use std::cell::Cell;

use crate::error::{Error, Result, unknown_name};
use crate::limits;
use crate::network::Process;
use crate::program::{Expr, Formula, LABEL_FRAME, Machine, Program, Type};
use crate::symbols::{Names, Owner, Place, Symbol};
use crate::syntax::ast::{self, Sign};

/// What an expression compiles to.
pub(super) enum Value {
    Integer(Expr),
    Place(Place),
    Clocks(ClockSum),
    Formula(Formula),
    /// Only an effect, as from a `void` function.
    Nothing(Expr),
}

/// A sum of clocks, each given by its number, and of integers.
#[derive(Default)]
pub(super) struct ClockSum {
    pub clocks: Vec<(Sign, Expr)>,
    pub integers: Vec<(Sign, Expr)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting<'a> {
    Label,
    Function(&'a str),
    Query,
}

/// The terms that have been compiled, against [`limits::TERMS`].
#[derive(Default)]
pub(super) struct Budget(Cell<usize>);

impl Budget {
    pub(super) fn spend(&self, terms: usize) -> Result<()> {
        self.0.set(self.0.get().saturating_add(terms));
        if self.0.get() <= limits::TERMS {
            return Ok(());
        }
        let limit = limits::TERMS;
        Err(Error::limit(format!(
            "with its selects and quantifiers written out, this exceeds the limit of {limit} terms"
        )))
    }
}

pub(super) struct Compiler<'a> {
    pub program: &'a Program,
    pub budget: &'a Budget,
    /// The outermost first.
    pub scopes: Vec<&'a Names>,
    /// Those that a query may name.
    pub processes: &'a [Process],
    pub empty_families: &'a [String],
    pub setting: Setting<'a>,
    pub locals: Vec<(String, Symbol)>,
    pub frame: usize,
    /// How many copies of the current expression its enclosing quantifiers make.
    pub copies: usize,
    /// Set where quantifiers must be written out, however large.
    pub must_unroll: bool,
    /// How often a function's own variables have been named, to tell constant expressions.
    pub locals_named: usize,
    pub writes: Vec<Owner>,
    pub depth: u32,
    pub deepest: u32,
}

pub(super) fn declared_twice(name: &str) -> Error {
    Error::input(format!("`{name}` is declared twice"))
}

impl<'a> Compiler<'a> {
    pub(super) fn new(program: &'a Program, budget: &'a Budget, scopes: Vec<&'a Names>) -> Self {
        Self {
            program,
            budget,
            scopes,
            processes: &[],
            empty_families: &[],
            setting: Setting::Label,
            locals: Vec::new(),
            frame: 0,
            copies: 1,
            must_unroll: false,
            locals_named: 0,
            writes: Vec::new(),
            depth: 0,
            deepest: 0,
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<&Symbol> {
        let local = self.locals.iter().rev().find(|(local, _)| local == name).map(|(_, symbol)| symbol);
        local.or_else(|| self.scopes.iter().rev().find_map(|names| names.get(name)))
    }

    pub(super) fn lookup(&self, name: &str) -> Result<Symbol> {
        self.find(name).cloned().ok_or_else(|| {
            if let Some(process) = self.processes.iter().find(|process| process.family == name) {
                let example = format!("{}.{}", process.name, process.locations[0].name);
                return Error::input(format!("`{name}` is a process; name a part of it, as in `{example}`"));
            }
            let outer = self.scopes.iter().flat_map(|names| names.keys());
            let known = outer.chain(self.locals.iter().map(|(local, _)| local));
            let processes = self.processes.iter().map(|process| &process.family);
            unknown_name(
                format!("`{name}` is not declared"),
                name,
                known.chain(processes).map(String::as_str),
            )
        })
    }

    /// Compiles with `name` bound to `symbol`.
    pub(super) fn with<T>(&mut self, name: &str, symbol: Symbol, compile: impl FnOnce(&mut Self) -> T) -> T {
        self.locals.push((name.to_owned(), symbol));
        let compiled = compile(self);
        self.locals.pop();
        compiled
    }

    /// Room in the frame for a value of type `kind`, and its offset.
    pub(super) fn reserve(&mut self, name: &str, kind: &Type) -> Result<(Place, usize)> {
        let offset = self.frame;
        self.frame += kind.size();
        self.budget.spend(kind.size())?;
        let place = Place {
            address: Expr::Frame(offset),
            kind: kind.clone(),
            owner: Owner::Frame,
            constant: false,
            name: name.into(),
        };
        Ok((place, offset))
    }

    /// Compiles a guard, invariant, synchronisation, update or query.
    pub(super) fn label<T>(&mut self, line: u32, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.frame = 0;
        self.writes.clear();
        let compiled = compile(self).map_err(|error| error.on_line(line))?;
        if self.frame > LABEL_FRAME {
            let cause = format!("the temporary values here exceed the limit of {LABEL_FRAME} integers");
            return Err(Error::limit(cause).on_line(line));
        }
        Ok(compiled)
    }

    pub(super) fn forbid_side_effects(&self, what: &str) -> Result<()> {
        if self.writes.contains(&Owner::State) {
            return Err(Error::input(format!("{what} must be free of side effects, but this one assigns")));
        }
        Ok(())
    }

    /// Counts one level of the recursion that evaluating the result will take.
    pub(super) fn deeper<T>(&mut self, line: u32, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        let compiled = self.budget.spend(1).and_then(|()| compile(self));
        self.depth -= 1;
        compiled.map_err(|error| error.on_line(line))
    }

    /// The value of an expression that depends on no variable.
    pub(super) fn constant(&mut self, expr: &ast::Expr) -> Result<i32> {
        let named = self.locals_named;
        let outer = std::mem::replace(&mut self.must_unroll, true);
        let compiled = self.integer(expr)?;
        self.must_unroll = outer;
        if self.locals_named > named {
            return Err(
                Error::input("a constant is needed here, not a function's variable").on_line(expr.line)
            );
        }
        Machine::new(self.program, self.frame).run(&compiled).map_err(|error| error.on_line(expr.line))
    }
}

impl Value {
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Integer(_) => "an integer".to_owned(),
            Self::Place(place) => format!("`{}` ({})", place.name, place.kind),
            Self::Clocks(_) => "a sum with clocks".to_owned(),
            Self::Formula(_) => "a condition on clocks".to_owned(),
            Self::Nothing(_) => "an expression without a value".to_owned(),
        }
    }

    pub(super) fn mismatch(&self, wanted: &str) -> Error {
        Error::input(format!("expected {wanted}, found {}", self.describe()))
    }
}
