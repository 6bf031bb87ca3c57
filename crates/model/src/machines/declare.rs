//! The first pass over the machines: their states, and the names that each writes.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_protocol::{PortKind, near_miss};

use crate::error::{ModelError, Result};
use crate::half::Half;
use crate::lower::Type;
use crate::parameters::{Constant, check_name};
use crate::scope::{Scope, is_part};
use crate::syntax::{Action, Parsed, Statement};
use crate::text::{Entry, Table, Text};

/// The keys of which a rule has exactly one.
pub(super) const TRIGGERS: [&str; 4] = ["on", "every", "at", "after"];

/// A machine whose names are known, and whose rules are parsed but not yet compiled.
pub(super) struct Declared<'a> {
    pub(super) name: String,
    pub(super) scope: &'a Scope,
    /// The initial state comes first.
    pub(super) states: Vec<String>,
    pub(super) variables: Vec<(String, Constant)>,
    /// The symbols that it writes.
    pub(super) outputs: Vec<usize>,
    pub(super) events: Vec<usize>,
    pub(super) rules: Vec<Rule<'a>>,
}

pub(super) struct Rule<'a> {
    pub(super) table: &'a Table,
    pub(super) statements: Vec<Parsed<Vec<Statement>>>,
}

impl Rule<'_> {
    pub(super) fn each_statement(&self) -> impl Iterator<Item = (&Text, &Statement)> {
        self.statements
            .iter()
            .flat_map(|parsed| parsed.tree.iter().map(|statement| (&parsed.text, statement)))
    }
}

/// Declares every machine, in the order of their names. That is also the order of the ports, so not even
/// the columns of the results depend on the order of the machines in the file.
pub(super) fn all<'a>(
    scopes: &'a [Rc<Scope>],
    half: &mut Half,
    initial_outputs: &mut Vec<f64>,
) -> Result<Vec<Declared<'a>>> {
    let mut machines = Vec::new();
    for scope in scopes {
        for entry in scope.file.root.entries_of("discrete")?.iter().filter(|entry| !is_part(entry)) {
            machines.push((format!("{}{}", scope.prefix, entry.key.text), scope, entry));
        }
    }
    machines.sort_by(|(a, ..), (b, ..)| a.cmp(b));
    let mut declarer = Declarer { half, initial_outputs, writers: Vec::new() };
    let mut declared = Vec::new();
    for (name, scope, entry) in machines {
        declared.push(declarer.machine(name, scope, entry)?);
    }
    Ok(declared)
}

struct Declarer<'h> {
    half: &'h mut Half,
    initial_outputs: &'h mut Vec<f64>,
    /// The machine that writes each symbol.
    writers: Vec<Rc<str>>,
}

impl Declarer<'_> {
    fn machine<'a>(&mut self, name: String, scope: &'a Scope, entry: &'a Entry) -> Result<Declared<'a>> {
        let table = entry
            .item
            .table()
            .map_err(|fault| fault.help("each machine has a table of its own, as in [discrete.name]"))?;
        table.allow(&["initial", "outputs", "variables", "rules", "use"])?;
        let rules =
            table.get("rules").map_or(&[][..], |rules| rules.list()).iter().map(|item| rule(item.table()?));
        let rules = rules.collect::<Result<Vec<_>>>()?;
        let writer: Rc<str> = name.as_str().into();
        let mut machine = Declared {
            name,
            scope,
            states: states(table, &rules)?,
            variables: Vec::new(),
            outputs: Vec::new(),
            events: Vec::new(),
            rules,
        };

        // The outputs get consecutive nets, which lets the actor write them all in one copy.
        for Entry { key, item } in table.entries_of("outputs")? {
            let Constant { value, of } = scope.parameters.constant(item)?;
            machine.outputs.push(self.define(&writer, scope, key, PortKind::Signal, Some(of))?);
            self.initial_outputs.push(value);
        }
        machine.events = self.events(&writer, scope, &machine.rules)?;
        for Entry { key, item } in table.entries_of("variables")? {
            check_name(key)?;
            let full_name = scope.full_name(key)?;
            if self.half.find(&full_name).is_some_and(|symbol| self.writers[symbol] == writer) {
                return Err(ModelError::at(
                    &key.span,
                    format_args!("`{}` is an output or event of this machine already", key.text),
                ));
            }
            self.half.private_names.push(full_name);
            machine.variables.push((key.text.clone(), scope.parameters.constant(item)?));
        }
        Ok(machine)
    }

    /// Events are not listed anywhere: the first `emit` of a name declares it.
    fn events(&mut self, writer: &Rc<str>, scope: &Scope, rules: &[Rule<'_>]) -> Result<Vec<usize>> {
        let mut events = Vec::new();
        let mut carries_value = HashMap::new();
        for (text, statement) in rules.iter().flat_map(Rule::each_statement) {
            let Action::Emit { value, .. } = &statement.action else { continue };
            let name =
                Text { text: statement.target.clone(), span: text.part(statement.target_range.clone()) };
            match carries_value.insert(&statement.target, value.is_some()) {
                None => {
                    // The type of the value is inferred later, from the statements and the readers.
                    let of = if value.is_some() { Some(self.half.types.open()) } else { None };
                    events.push(self.define(writer, scope, &name, PortKind::Event, of)?);
                }
                Some(before) if before == value.is_some() => {}
                Some(_) => {
                    return Err(ModelError::at(
                        &name.span,
                        format_args!("`{}` is emitted both with and without a value", name.text),
                    ));
                }
            }
        }
        Ok(events)
    }

    /// Adds a symbol, unless another machine writes it already.
    fn define(
        &mut self,
        writer: &Rc<str>,
        scope: &Scope,
        name: &Text,
        kind: PortKind,
        of: Option<Type>,
    ) -> Result<usize> {
        let full_name = scope.full_name(name)?;
        if let Some(other) = self.half.find(&full_name).filter(|&other| self.writers[other] != *writer) {
            let (first, place) = (&self.writers[other], &self.half.symbols[other].span);
            let message = format_args!(
                "`{full_name}` has two writers: the machines `{writer}` and, at {place}, `{first}`"
            );
            return Err(ModelError::at(&name.span, message));
        }
        self.writers.push(Rc::clone(writer));
        self.half.define(scope, name, kind, of)
    }
}

/// Checks a rule's keys, and parses its statements.
fn rule(table: &Table) -> Result<Rule<'_>> {
    if let Some(Entry { key, .. }) = table.entries.iter().find(|entry| entry.key.text == "when") {
        let fault =
            ModelError::at(&key.span, "a machine's rule has no `when`: only the plant finds crossings");
        return Err(fault.help(
            "name the crossing under [continuous.events], as in `full = { when = \"level >= 3\" }`, and write \
             `on = \"full\"` here. To test a condition at the rule's own trigger, use `if`",
        ));
    }
    table.allow(&["on", "every", "offset", "at", "after", "from", "if", "to", "do"])?;
    if TRIGGERS.iter().filter(|key| table.get(key).is_some()).count() != 1 {
        return Err(ModelError::at(&table.span, "a rule has exactly one of `on`, `every`, `at` and `after`"));
    }
    if let (Some(offset), None) = (table.get("offset"), table.get("every")) {
        return Err(ModelError::at(&offset.span, "`offset` goes with `every`"));
    }
    Ok(Rule { table, statements: Parsed::statements(table.get("do"))? })
}

/// States are not listed anywhere, so a misspelt one shows only in that nothing leads to it.
fn states(table: &Table, rules: &[Rule<'_>]) -> Result<Vec<String>> {
    let named = |key| {
        rules.iter().map(|rule| rule.table.names(key)).collect::<Result<Vec<_>>>().map(|names| names.concat())
    };
    let sources = named("from")?;
    let targets = named("to")?;
    let mut states = Vec::new();
    if let Some(initial) = table.get("initial") {
        states.push(initial.name()?.text);
    } else if let Some(first) = sources.first().or(targets.first()) {
        // A machine with one state needs no `initial`.
        if sources.iter().chain(&targets).any(|name| name.text != first.text) {
            let fault = ModelError::at(&first.span, "this machine has several states, but none is `initial`");
            return Err(fault.help(format!("write `initial = \"{}\"`", first.text)));
        }
        states.push(first.text.clone());
    }
    for target in &targets {
        if !states.contains(&target.text) {
            states.push(target.text.clone());
        }
    }
    // Numbered states look alike on purpose.
    let stem = |name: &'_ str| name.replace(|character: char| character.is_ascii_digit(), "");
    let lookalike = |name: &str, states: &[String]| {
        near_miss(name, states.iter().map(String::as_str).filter(|other| stem(other) != stem(name)))
            .map(str::to_owned)
    };
    // A state that is never left may be a final one, so a near miss there is only a warning.
    let is_source = |name: &str| sources.iter().any(|source| source.text == name);
    for Text { text, span } in &targets {
        if !is_source(text)
            && let Some(other) = lookalike(text, &states)
            && is_source(&other)
        {
            tracing::warn!("{span}: no rule is `from` the state `{text}`; did you mean `{other}`?");
        }
    }
    // The rules from a state that is never entered cannot run. With a near miss, that is surely a slip.
    for Text { text, span } in sources {
        if !states.contains(&text) {
            let message = format!("the state `{text}` is neither `initial` nor any rule's `to`");
            if let Some(other) = lookalike(&text, &states) {
                return Err(ModelError::at(&span, message).help(format!("did you mean `{other}`?")));
            }
            tracing::warn!("{span}: {message}");
            states.push(text);
        }
    }
    Ok(states)
}
