//! Declarations outside functions, which take cells of the network.

use super::context::{Budget, Compiler, Value, declared_twice};
use super::functions::function;
use crate::error::{Error, ErrorKind, Result};
use crate::limits;
use crate::program::{Cell, Expr, Machine, Program, Range, Role, Type, Variable};
use crate::symbols::{Names, Owner, Place, Symbol};
use crate::syntax::ast::{self, Declaration, Declarator, Initialiser, Qualifiers};

/// A scope that is being filled: the global one, or that of a process.
pub(super) struct Scope<'a> {
    pub program: &'a mut Program,
    pub budget: &'a Budget,
    pub outer: Vec<&'a Names>,
    pub names: Names,
    /// What its variables' names start with in a trace, such as `Train(2).`.
    pub prefix: String,
}

/// Runs an initialiser. With `state`, it may read the initial values of the variables before it.
fn first_values(
    mut compiler: Compiler<'_>,
    name: &str,
    kind: &Type,
    initialiser: &Initialiser,
    state: bool,
) -> Result<Vec<i32>> {
    let (place, offset) = compiler.reserve(name, kind)?;
    let assignments = compiler.initialise(&place, initialiser)?;
    compiler.forbid_side_effects("an initialiser")?;
    let run = |values| {
        let mut machine = Machine::new(compiler.program, compiler.frame);
        machine.values = values;
        machine.run(&assignments).map(|_| machine.stack[offset..][..kind.size()].to_vec())
    };
    match run(Vec::new()) {
        Err(error) if state && error.kind() == ErrorKind::Input => run(compiler.program.initial_values()),
        result => result,
    }
}

impl Scope<'_> {
    pub(super) fn compiler(&self) -> Compiler<'_> {
        self.compiler_for(&self.names)
    }

    fn compiler_for<'s>(&'s self, names: &'s Names) -> Compiler<'s> {
        Compiler::new(self.program, self.budget, self.outer.iter().copied().chain([names]).collect())
    }

    fn define(&mut self, name: &str, symbol: Symbol) -> Result<()> {
        self.names.insert(name.to_owned(), symbol).map_or(Ok(()), |_| Err(declared_twice(name)))
    }

    pub(super) fn declare(&mut self, declaration: &Declaration) -> Result<()> {
        match declaration {
            Declaration::Variables(variables) => self.each(variables, Self::variable),
            Declaration::Types(types) => self.each(types, |scope, declarator, kind, qualifiers| {
                scope.define(&declarator.name, Symbol::Type(kind, qualifiers))
            }),
            Declaration::Function(source) => function(self.compiler(), source)
                .and_then(|compiled| {
                    self.program.functions.push(compiled);
                    self.define(&source.name, Symbol::Function(self.program.functions.len() - 1))
                })
                .map_err(|error| error.on_line(source.result.line)),
            Declaration::Instance(ast::Instance { line, .. }) | Declaration::System { line, .. } => {
                Err(Error::input("processes are instantiated in the system declarations only").on_line(*line))
            }
        }
    }

    fn each(
        &mut self,
        variables: &ast::Variables,
        declare: fn(&mut Self, &Declarator, Type, Qualifiers) -> Result<()>,
    ) -> Result<()> {
        let (base, qualifiers) = self.compiler().base_type(&variables.base)?;
        variables.declarators.iter().try_for_each(|declarator| {
            let kind = self.compiler().declared_type(&base, declarator)?;
            declare(self, declarator, kind, qualifiers).map_err(|error| error.on_line(declarator.line))
        })
    }

    fn variable(&mut self, declarator: &Declarator, kind: Type, qualifiers: Qualifiers) -> Result<()> {
        let name = &declarator.name;
        let values = match &declarator.initialiser {
            Some(Initialiser::Value(zero))
                if matches!(kind, Type::Clock) && self.compiler().constant(zero) == Ok(0) =>
            {
                vec![0]
            }
            Some(initialiser) => {
                first_values(self.compiler(), name, &kind, initialiser, !qualifiers.constant)?
            }
            None if qualifiers.constant => {
                return Err(Error::input(format!("the constant `{name}` needs a value")));
            }
            None => vec![0; kind.size()],
        };
        self.allocate(name, kind, qualifiers, &values)
    }

    /// Binds a template's parameter to an argument, which is written in the scope `caller`.
    pub(super) fn bind(
        &mut self,
        parameter: &ast::Parameter,
        argument: &ast::Expr,
        caller: &Names,
        is_final: bool,
    ) -> Result<()> {
        let name = &parameter.declarator.name;
        let (base, mut qualifiers) = self.compiler().base_type(&parameter.base)?;
        let kind = self.compiler().declared_type(&base, &parameter.declarator)?;
        if parameter.by_reference || kind.ranges().is_none() {
            match self.referent(name, &kind, qualifiers.constant, argument, caller)? {
                Some(place) => return self.define(name, Symbol::Place(place)),
                None => qualifiers.constant = true,
            }
        }
        // Only the template itself can assign to a parameter. On the way there it is a constant.
        qualifiers.constant |= !is_final;
        let values = first_values(
            self.compiler_for(caller),
            name,
            &kind,
            &Initialiser::Value(argument.clone()),
            false,
        )?;
        self.allocate(name, kind, qualifiers, &values)
    }

    /// What a reference parameter stands for. A constant reference to a plain value stands for nothing.
    fn referent(
        &self,
        name: &str,
        kind: &Type,
        constant: bool,
        argument: &ast::Expr,
        caller: &Names,
    ) -> Result<Option<Place>> {
        let mut compiler = self.compiler_for(caller);
        let place = match compiler.value(argument)? {
            Value::Place(place)
                if place.owner == Owner::State
                    && kind.accepts(&place.kind)
                    && (constant || !place.constant) =>
            {
                place
            }
            _ if constant => return Ok(None),
            other => {
                return Err(other.mismatch(&format!("a variable of type {kind} for the reference `{name}`")));
            }
        };
        let address = Expr::Constant(Machine::new(self.program, compiler.frame).run(&place.address)?);
        // Whether a channel is urgent or broadcast is up to its own declaration.
        let kind = if kind.channels().is_empty() { kind.clone() } else { place.kind };
        Ok(Some(Place { address, kind, owner: Owner::State, constant, name: name.into() }))
    }

    fn allocate(&mut self, name: &str, kind: Type, qualifiers: Qualifiers, values: &[i32]) -> Result<()> {
        let address = Expr::Constant(self.program.cells.len() as i32);
        if self.program.cells.len() + kind.size() > limits::CELLS {
            return Err(Error::limit(format!(
                "the model's data exceeds the limit of {} integers",
                limits::CELLS
            )));
        }
        let names = kind.cell_names(&format!("{}{name}", self.prefix));
        for ((leaf, name), value) in kind.leaves().into_iter().zip(names).zip(values) {
            let cell = self.cell(name, leaf, qualifiers, *value)?;
            self.program.cells.push(cell);
        }
        let place =
            Place { address, kind, owner: Owner::State, constant: qualifiers.constant, name: name.into() };
        self.define(name, Symbol::Place(place))
    }

    fn cell(&mut self, name: String, kind: &Type, qualifiers: Qualifiers, initial: i32) -> Result<Cell> {
        let program = &mut *self.program;
        let (role, range) = match kind {
            Type::Clock if program.clocks.len() == limits::CLOCKS => {
                return Err(Error::limit(format!(
                    "the model exceeds the limit of {} clocks",
                    limits::CLOCKS
                )));
            }
            Type::Clock => {
                program.clocks.push(name);
                return Ok(Cell::Fixed(program.clocks.len() as i32));
            }
            Type::Channel { .. } => {
                program.channels.push(name);
                return Ok(Cell::Fixed(program.channels.len() as i32 - 1));
            }
            _ if qualifiers.constant => return Ok(Cell::Fixed(initial)),
            Type::Int(range) => (Role::Integer, *range),
            _ => (Role::Boolean, Range::BOOL),
        };
        program.variables.push(Variable { name, role, range, initial, meta: qualifiers.meta });
        Ok(Cell::Variable(program.variables.len() - 1))
    }
}
