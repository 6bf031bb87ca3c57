//! The first pass over the machines: their states, and the names that each writes.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_protocol::{PortKind, near_miss};

use crate::error::{ModelError, Result};
use crate::half::Half;
use crate::parameters::{Constant, check_name};
use crate::scope::{Scope, is_part};
use crate::syntax::{Action, Parsed, Statement};
use crate::text::{Entry, Table, Text};

pub(super) const TRIGGERS: [&str; 4] = ["on", "every", "at", "after"];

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
        let entries = scope.file.root.entries_of("discrete")?.iter().filter(|entry| !is_part(entry));
        machines
            .extend(entries.map(|entry| (format!("{}{}", scope.prefix, entry.key.text), &**scope, entry)));
    }
    machines.sort_by(|(a, ..), (b, ..)| a.cmp(b));
    let mut declarer = Declarer { half, initial_outputs, writers: Vec::new() };
    machines.into_iter().map(|(name, scope, entry)| declarer.machine(name, scope, entry)).collect()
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

        for Entry { key, item } in table.entries_of("outputs")? {
            let Constant { value, of } = scope.parameters.constant(item)?;
            machine.outputs.push(self.define(&writer, scope, key, PortKind::Signal, Some(of))?);
            self.initial_outputs.push(value);
        }
        let mut carries_value = HashMap::new();
        for (text, statement) in machine.rules.iter().flat_map(Rule::each_statement) {
            let Action::Emit { value, .. } = &statement.action else { continue };
            let name =
                Text { text: statement.target.clone(), span: text.part(statement.target_range.clone()) };
            match carries_value.insert(&statement.target, value.is_some()) {
                None => {
                    let of = value.as_ref().map(|_| self.half.types.open());
                    machine.events.push(self.define(&writer, scope, &name, PortKind::Event, of)?);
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

    fn define(
        &mut self,
        writer: &Rc<str>,
        scope: &Scope,
        name: &Text,
        kind: PortKind,
        of: Option<crate::lower::Type>,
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
    let (sources, targets) = (named("from")?, named("to")?);
    let mut states: Vec<String> =
        table.get("initial").map(|item| item.name()).transpose()?.into_iter().map(|name| name.text).collect();
    if let (true, Some(first)) = (states.is_empty(), sources.first().or(targets.first())) {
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
    for Text { text, span } in
        targets.iter().filter(|target| sources.iter().all(|source| source.text != target.text))
    {
        if let Some(other) =
            lookalike(text, &states).filter(|other| sources.iter().any(|source| source.text == *other))
        {
            tracing::warn!("{span}: no rule is `from` the state `{text}`; did you mean `{other}`?");
        }
    }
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
