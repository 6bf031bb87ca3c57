//! The global declarations and the `system` line.

use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

use super::calls::expect_arguments;
use super::context::{Budget, declared_twice};
use super::declarations::Scope;
use super::processes::{Automata, Template, combinations, count_combinations};
use crate::error::{Error, ErrorKind, Result, unknown_name};
use crate::input::{self, Model, Snippet};
use crate::limits;
use crate::network::{Network, Process};
use crate::program::{Intervals, Program, Range, Role, Variable};
use crate::symbols::Names;
use crate::syntax::ast::{self, Declaration};
use crate::syntax::{Parser, parse, parse_template};

/// The integer constants and types that UPPAAL declares for every model.
const BUILT_IN: &str = "
    const int INT8_MIN = -128, INT8_MAX = 127, UINT8_MAX = 255;
    const int INT16_MIN = -32768, INT16_MAX = 32767, UINT16_MAX = 65535;
    const int INT32_MIN = -2147483648, INT32_MAX = 2147483647;
    typedef int[INT8_MIN, INT8_MAX] int8_t;
    typedef int[0, UINT8_MAX] uint8_t;
    typedef int[INT16_MIN, INT16_MAX] int16_t;
    typedef int[0, UINT16_MAX] uint16_t;
    typedef int[INT32_MIN, INT32_MAX] int32_t;";

/// What the `system` line can name.
enum Definition<'a> {
    /// A template that uses what is not supported is refused only if the system needs it.
    Template(&'a input::Template, Result<ast::Template>),
    Instance(ast::Instance),
    Chart,
}

#[derive(Default)]
struct Definitions<'a>(HashMap<String, Definition<'a>>);

#[derive(Default)]
struct Builder {
    program: Program,
    budget: Budget,
    scopes: [Names; 2],
    processes: Vec<Process>,
    automata: Automata,
}

impl Network {
    /// Instantiates the processes on the model's `system` line.
    ///
    /// # Errors
    /// If the model has a mistake, uses what the checker does not support, or exceeds a limit.
    pub fn new(model: &Model) -> Result<Self> {
        network(model).map_err(|error| error.in_file(&model.file))
    }
}

fn network(model: &Model) -> Result<Network> {
    let mut builder = Builder::default();
    builder.program.file.clone_from(&model.file);
    let mut definitions = Definitions::of(model)?;
    let (families, line) = builder.globals(model, &mut definitions)?;
    let mut listed = HashSet::new();
    for family in &families {
        if !listed.insert(family) {
            return Err(Error::input(format!("`{family}` is on the `system` line twice")).on_line(line));
        }
        builder.family(&definitions, family, line).map_err(|error| error.on_line(line))?;
    }
    let Builder { program, scopes, processes, automata: Automata { edges, rules }, .. } = builder;
    let intervals = Intervals::new(&program, rules.iter().map(|rule| &rule.update));
    let filled: HashSet<&String> = processes.iter().map(|process| &process.family).collect();
    let empty_families = families.into_iter().filter(|family| !filled.contains(family)).collect();
    let explored = OnceLock::new();
    Ok(Network { program, scopes, processes, empty_families, rules, edges, intervals, explored })
}

impl<'a> Definitions<'a> {
    fn of(model: &'a Model) -> Result<Self> {
        let mut definitions =
            Self(model.charts.iter().map(|name| (name.clone(), Definition::Chart)).collect());
        for template in &model.templates {
            let code = match parse_template(template) {
                Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
                code => code,
            };
            definitions.add(template.name.clone(), Definition::Template(template, code), template.line)?;
        }
        Ok(definitions)
    }

    fn add(&mut self, name: String, definition: Definition<'a>, line: u32) -> Result<()> {
        let twice = declared_twice(&name).on_line(line);
        self.0.insert(name, definition).map_or(Ok(()), |_| Err(twice))
    }

    fn get(&self, name: &str) -> Result<&Definition<'a>> {
        let known = self.0.keys().map(String::as_str);
        self.0
            .get(name)
            .ok_or_else(|| unknown_name(format!("there is no template or process `{name}`"), name, known))
    }
}

impl Definition<'_> {
    fn parameters(&self) -> Result<&[ast::Parameter]> {
        match self {
            Self::Template(_, code) => {
                code.as_ref().map(|code| code.parameters.as_slice()).map_err(Error::clone)
            }
            Self::Instance(instance) => Ok(&instance.parameters),
            Self::Chart => Err(Error::unsupported("live sequence charts")),
        }
    }
}

impl Builder {
    fn scope(&mut self, prefix: String) -> Scope<'_> {
        let outer = self.scopes.iter().collect();
        Scope { program: &mut self.program, budget: &self.budget, outer, names: Names::new(), prefix }
    }

    /// Declares all that is global, and returns the names on the `system` line with its number.
    fn globals(&mut self, model: &Model, definitions: &mut Definitions<'_>) -> Result<(Vec<String>, u32)> {
        let built_in = Snippet { text: BUILT_IN.to_owned(), ..Snippet::default() };
        let mut scope = self.scope(String::new());
        parse(&built_in, Parser::declarations)?
            .iter()
            .try_for_each(|declaration| scope.declare(declaration))?;
        self.scopes[0] = scope.names;

        let mut scope = self.scope(String::new());
        let mut system = None;
        for snippet in &model.declarations {
            for declaration in parse(snippet, Parser::declarations)? {
                match declaration {
                    Declaration::System { line, .. } if system.is_some() => {
                        return Err(Error::input("a second `system` line").on_line(line));
                    }
                    Declaration::System { names, line } => system = Some((names, line)),
                    Declaration::Instance(instance) => {
                        // It can name only what came before it, so instances form no cycle.
                        let line = instance.line;
                        definitions.get(&instance.template).map_err(|error| error.on_line(line))?;
                        definitions.add(instance.name.clone(), Definition::Instance(instance), line)?;
                    }
                    other => scope.declare(&other)?,
                }
            }
        }
        self.scopes[1] = scope.names;
        let last_line = model.declarations.last().map_or(1, |snippet| snippet.first_line);
        system.ok_or_else(|| {
            Error::input("the model has no `system` line, such as `system P, Q;`").on_line(last_line)
        })
    }

    /// Adds one process for each combination of values of the family's free parameters.
    fn family(&mut self, definitions: &Definitions<'_>, family: &str, line: u32) -> Result<()> {
        let scope = self.scope(String::new());
        let mut domains = Vec::new();
        for parameter in definitions.get(family)?.parameters()? {
            let is_free = !parameter.by_reference && parameter.declarator.dimensions.is_empty();
            match scope.compiler().base_type(&parameter.base)?.0.range() {
                Some(range) if is_free && range != Range::FULL && range != Range::INT => domains.push(range),
                _ => {
                    let name = &parameter.declarator.name;
                    return Err(Error::input(format!(
                        "the parameter `{name}` of `{family}` needs an argument, or a bounded integer type"
                    )));
                }
            }
        }
        if count_combinations(&domains) > limits::PROCESSES - self.processes.len() {
            return Err(Error::limit(format!(
                "the system exceeds the limit of {} processes",
                limits::PROCESSES
            )));
        }
        combinations(&domains).try_for_each(|arguments| self.process(definitions, family, arguments, line))
    }

    fn process(
        &mut self,
        definitions: &Definitions<'_>,
        family: &str,
        arguments: Vec<i32>,
        line: u32,
    ) -> Result<()> {
        let listed: Vec<String> = arguments.iter().map(i32::to_string).collect();
        let name =
            if listed.is_empty() { family.to_owned() } else { format!("{family}({})", listed.join(",")) };
        let numbers: Vec<ast::Expr> = arguments.iter().map(|&value| ast::Expr::number(value, line)).collect();

        let mut automata = std::mem::take(&mut self.automata);
        let index = self.processes.len();
        let mut scope = self.scope(format!("{name}."));
        let template = instantiate(&mut scope, definitions, family, &numbers, line)?;
        template.code.declarations.iter().try_for_each(|declaration| scope.declare(declaration))?;
        let locations = automata.add(&mut scope.compiler(), template, index, &name)?;
        let names = scope.names;
        self.automata = automata;

        let variable = self.program.variables.len();
        let range = Range { low: 0, high: locations.len() as i32 - 1 };
        let initial = template.shape.initial as i32;
        self.program.variables.push(Variable {
            name: name.clone(),
            role: Role::Location,
            range,
            initial,
            meta: false,
        });
        self.processes.push(Process {
            name,
            family: family.to_owned(),
            arguments,
            variable,
            locations,
            names,
        });
        Ok(())
    }
}

/// Follows partial instantiations down to a template, and leaves its parameters bound in `scope`.
fn instantiate<'a>(
    scope: &mut Scope<'_>,
    definitions: &'a Definitions<'_>,
    mut name: &'a str,
    mut arguments: &'a [ast::Expr],
    mut line: u32,
) -> Result<Template<'a>> {
    loop {
        let definition = definitions.get(name)?;
        let parameters = definition.parameters()?;
        expect_arguments(name, parameters.len(), arguments.len()).map_err(|error| error.on_line(line))?;
        let caller = std::mem::take(&mut scope.names);
        let is_final = matches!(definition, Definition::Template(..));
        for (parameter, argument) in parameters.iter().zip(arguments) {
            scope
                .bind(parameter, argument, &caller, is_final)
                .map_err(|error| error.on_line(argument.line))?;
        }
        match definition {
            Definition::Instance(instance) => {
                (name, arguments, line) = (&instance.template, &instance.arguments, instance.line)
            }
            Definition::Template(shape, Ok(code)) => return Ok(Template { shape, code }),
            _ => unreachable!("other definitions have no parameters to give"),
        }
    }
}
