//! A file and its parts, flattened: one scope for each use of a file, and what a name means in it.

use std::cell::{Ref, RefCell};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hybridge_protocol::Side;

use crate::error::{ModelError, Result};
use crate::parameters::{Constant, Override, Parameters, check_name, half_key};
use crate::text::{Entry, Source, Span, Table, Text, read_source};
use crate::time::Unit;

/// The largest model file.
const FILE_LIMIT_MIB: u64 = 16;
/// The most text in a half, counting a part's file each time that it is used.
const TOTAL_LIMIT_MIB: usize = 32;
/// How deep parts may nest, and how many a half may have.
const DEPTH_LIMIT: usize = 32;
const PART_LIMIT: usize = 20_000;

/// A parsed model file.
#[derive(Debug)]
pub(crate) struct File {
    pub(crate) path: PathBuf,
    pub(crate) root: Table,
    /// The length of its text, in bytes.
    size: usize,
}

impl File {
    pub(crate) fn read(path: &Path, user: Option<&Span>) -> Result<Rc<Self>> {
        Self::parse(path, &read_source(path, FILE_LIMIT_MIB, user)?)
    }

    pub(crate) fn parse(path: &Path, source: &Rc<Source>) -> Result<Rc<Self>> {
        let root = Table::parse(source)?;
        root.allow(&["run", "parameters", "units", "continuous", "discrete"])?;
        if let Some(run) = root.table("run")? {
            run.allow(&["stop", "time_unit", "resolution", "record", "seed"])?;
        }
        Ok(Rc::new(Self { path: path.to_owned(), root, size: source.text.len() }))
    }

    /// A path that this file names. Backslashes count as slashes, since the file may come from Windows.
    pub(crate) fn beside(&self, name: &Text) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(name.text.replace('\\', "/"))
    }

    fn time_unit(&self) -> Result<Option<Unit>> {
        let Some(item) = self.root.table("run")?.and_then(|run| run.get("time_unit")) else {
            return Ok(None);
        };
        let name = item.name()?;
        let fault = || ModelError::at(&name.span, format_args!("`{}` is no unit of time", name.text));
        match Unit::named(&name.text) {
            Ok(unit) if unit.is_frequency => Err(fault()),
            Ok(unit) => Ok(Some(unit)),
            // The help is worded for a unit that follows a number, and its first half does not apply here.
            Err(help) => Err(fault().help(help.trim_start_matches("a product needs a `*`; "))),
        }
    }

    /// The entries of a half that are parts.
    pub(crate) fn parts(&self, side: Side) -> Result<Vec<&Entry>> {
        let Some(half) = self.root.table(half_key(side))? else { return Ok(Vec::new()) };
        Ok(match side {
            Side::Continuous => half.entries_of("parts")?.iter().collect(),
            Side::Discrete => half.entries.iter().filter(|entry| is_part(entry)).collect(),
        })
    }
}

/// Whether an entry of `[discrete]` is a part, which uses another file. Any other entry is a machine.
pub(crate) fn is_part(entry: &Entry) -> bool {
    entry.item.table().is_ok_and(|table| table.get("use").is_some())
}

pub(crate) fn is_fmu(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("fmu"))
}

/// Whether an entry of `[continuous.parts]` is an FMU, which has no scope of its own.
pub(crate) fn is_fmu_part(entry: &Entry) -> bool {
    entry.item.table().is_ok_and(|table| table.get("fmu").is_some())
}

/// Whether an entry of `[continuous.parts]` is a system of SSP, which has no scope of its own either.
pub(crate) fn is_system_part(entry: &Entry) -> bool {
    entry.item.table().is_ok_and(|table| table.get("ssp").is_some())
}

/// A part's name is only ever followed by a dot, so it may be a reserved word.
pub(crate) fn check_part_name(name: &Text) -> Result<()> {
    // If the name is bad, the second check gives the message, with the name as the user wrote it.
    check_name(&Text { text: format!("{}.x", name.text), ..name.clone() }).or_else(|_| check_name(name))
}

/// The values of `--set`, by the parameter's full name, and the parameters that the model has shown so far.
#[derive(Debug, Default)]
pub(crate) struct Assignments {
    values: Vec<(String, Text)>,
    known: RefCell<HashSet<String>>,
}

impl Assignments {
    pub(crate) fn new(values: &[(String, String)]) -> Self {
        let values =
            values.iter().map(|(name, value)| (name.clone(), Text::of_flag(&format!("--set {name}"), value)));
        Self { values: values.collect(), known: RefCell::default() }
    }

    /// The last value given for a name. This also notes that the model has a parameter of that name.
    pub(crate) fn take(&self, name: &str) -> Option<Text> {
        // The names serve only to check `--set`, so a run without it does not collect them.
        if !self.values.is_empty() {
            self.known.borrow_mut().insert(name.to_owned());
        }
        self.values.iter().rfind(|(assigned, _)| assigned == name).map(|(_, text)| text.clone())
    }

    /// The parameters that have been asked for.
    pub(crate) fn known(&self) -> Ref<'_, HashSet<String>> {
        self.known.borrow()
    }

    /// The names in `--set` that no parameter has asked for.
    pub(crate) fn unused(&self) -> Vec<&str> {
        self.values
            .iter()
            .map(|(name, _)| name.as_str())
            .filter(|name| !self.known.borrow().contains(*name))
            .collect()
    }
}

/// One use of a file.
#[derive(Debug)]
pub(crate) struct Scope {
    pub(crate) file: Rc<File>,
    /// What its names get in front of them outside, such as `left.`.
    pub(crate) prefix: String,
    pub(crate) parameters: Parameters,
    parent: Option<Rc<Scope>>,
    /// The entries of the `connect` that it is used with, by the name inside.
    connections: HashMap<String, Connection>,
    /// The inputs that it has turned out to have.
    inputs: RefCell<HashSet<String>>,
}

/// An input of a part, and the name that it has in the file which uses the part.
#[derive(Debug)]
struct Connection {
    inside: Text,
    outside: Text,
}

/// What a name stands for.
pub(crate) enum Meaning {
    Parameter(Constant),
    /// Something that the half defines, by its full name.
    Defined(String),
    /// An input of the half, with the `connect` that named it so, if any.
    Input(String, Option<Span>),
}

impl Scope {
    pub(crate) fn top(file: Rc<File>, assignments: &Assignments) -> Result<Rc<Self>> {
        let time_unit = file.time_unit()?.unwrap_or(Unit::SECOND);
        let parameters = Parameters::new(file.root.entries_of("parameters")?, time_unit, |name| {
            assignments.take(name).map(Override::Text)
        })?;
        Ok(Rc::new(Self {
            file,
            prefix: String::new(),
            parameters,
            parent: None,
            connections: HashMap::new(),
            inputs: RefCell::default(),
        }))
    }

    /// This scope and those of all parts of one half, each file before its parts.
    pub(crate) fn flatten(self: &Rc<Self>, side: Side, assignments: &Assignments) -> Result<Vec<Rc<Self>>> {
        let mut flattening = Flattening {
            side,
            assignments,
            files: HashMap::new(),
            scopes: Vec::new(),
            size: 0,
            ancestors: vec![canonical(&self.file.path)],
        };
        flattening.add(Rc::clone(self))?;
        Ok(flattening.scopes)
    }

    /// The name outside of something that is defined here.
    pub(crate) fn full_name(&self, name: &Text) -> Result<String> {
        check_name(name)?;
        if self.parameters.get(&name.text).is_some() {
            return Err(ModelError::at(&name.span, format_args!("`{}` is a parameter already", name.text)));
        }
        Ok(format!("{}{}", self.prefix, name.text))
    }

    /// Looks a name up here, and then, as an input, in each scope further out.
    pub(crate) fn resolve(&self, name: &str, is_defined: impl Fn(&str) -> bool) -> Meaning {
        let mut scope = self;
        let mut name = name;
        let mut connection = None;
        loop {
            if let Some(constant) = scope.parameters.get(name) {
                return Meaning::Parameter(constant);
            }
            let full_name = format!("{}{name}", scope.prefix);
            if is_defined(&full_name) {
                return Meaning::Defined(full_name);
            }
            let Some(parent) = &scope.parent else { return Meaning::Input(full_name, connection) };
            // A part does not list its inputs: they are the names that it uses and does not define.
            scope.inputs.borrow_mut().insert(name.to_owned());
            if let Some(Connection { outside, .. }) = scope.connections.get(name) {
                name = &outside.text;
                connection = Some(outside.span.clone());
            }
            scope = parent;
        }
    }

    /// Whether a `connect`, here or further out, lists an input of this name.
    pub(crate) fn connects(&self, name: &str) -> bool {
        std::iter::successors(Some(self), |scope| scope.parent.as_deref())
            .any(|scope| scope.connections.contains_key(name))
    }

    /// Once all names are resolved: refuses a connection to something that is no input of the part.
    pub(crate) fn check_connections(&self) -> Result<()> {
        let inputs = self.inputs.borrow();
        let stray = self
            .connections
            .values()
            .map(|connection| &connection.inside)
            .filter(|inside| !inputs.contains(&inside.text));
        // The least name, so that the message does not depend on the order of a hash map.
        let Some(inside) = stray.min_by_key(|inside| &inside.text) else { return Ok(()) };
        let message = format_args!("{} has no input `{}`", self.file.path.display(), inside.text);
        Err(ModelError::at(&inside.span, message).suggest(&inside.text, inputs.iter().map(String::as_str)))
    }

    /// How many of this file's units of time make one of the top file's.
    pub(crate) fn time_factor(&self) -> f64 {
        let top = std::iter::successors(Some(self), |scope| scope.parent.as_deref()).last().unwrap_or(self);
        top.parameters.time_unit.in_units_of(1.0, self.parameters.time_unit)
    }

    /// The labels of `[units]`, by the name here.
    pub(crate) fn units(&self) -> Result<Vec<(&Text, String)>> {
        self.file
            .root
            .entries_of("units")?
            .iter()
            .map(|Entry { key, item }| Ok((key, item.name()?.text)))
            .collect()
    }
}

/// One spelling for all the paths that lead to a file.
fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

#[derive(Clone)]
struct OpenFile {
    file: Rc<File>,
    canonical: PathBuf,
}

/// A depth-first walk through the parts of one half.
struct Flattening<'a> {
    side: Side,
    assignments: &'a Assignments,
    /// A file is read once, however many parts use it.
    files: HashMap<PathBuf, OpenFile>,
    scopes: Vec<Rc<Scope>>,
    /// The bytes of text so far, counting a file each time that it is used.
    size: usize,
    /// The canonical paths of the files from the top to the present one.
    ancestors: Vec<PathBuf>,
}

impl Flattening<'_> {
    fn add(&mut self, scope: Rc<Scope>) -> Result<()> {
        self.scopes.push(Rc::clone(&scope));
        for entry @ Entry { key, item } in scope.file.parts(self.side)? {
            if self.side == Side::Continuous && (is_fmu_part(entry) || is_system_part(entry)) {
                continue;
            }
            let table = item.table()?.allow(&["use", "parameters", "connect"])?;
            let OpenFile { file, canonical } = self.open(&scope, &table.require("use")?.name()?)?;
            let part = self.instantiate(&scope, key, table, file)?;
            self.ancestors.push(canonical);
            self.add(Rc::new(part))?;
            self.ancestors.pop();
        }
        Ok(())
    }

    /// The file that a `use` names, if it can be a part here.
    fn open(&mut self, user: &Scope, name: &Text) -> Result<OpenFile> {
        let path = user.file.beside(name);
        if is_fmu(&path) {
            let fault = ModelError::at(&name.span, "`use` takes a model file");
            return Err(fault.help("an FMU is a part of the continuous half, with `fmu` in place of `use`"));
        } else if hybridge_ssp::is_system(&path) {
            let fault = ModelError::at(&name.span, "`use` takes a model file");
            return Err(fault.help("a system is a part of the continuous half, with `ssp` in place of `use`"));
        }
        if !self.files.contains_key(&path) {
            let file = File::read(&path, Some(&name.span))?;
            self.files.insert(path.clone(), OpenFile { file, canonical: canonical(&path) });
        }
        let opened = self.files[&path].clone();
        self.size += opened.file.size;
        let fault = if self.ancestors.contains(&opened.canonical) {
            format!("{} uses itself, directly or through other parts", path.display())
        } else if opened.file.root.get(half_key(self.side)).is_none() {
            format!("{} has no {} half", path.display(), self.side)
        } else if self.ancestors.len() > DEPTH_LIMIT {
            format!("parts are nested deeper than the limit of {DEPTH_LIMIT}")
        } else if self.scopes.len() > PART_LIMIT || self.size > TOTAL_LIMIT_MIB << 20 {
            format!(
                "the model is past the limit of {PART_LIMIT} parts, or of {TOTAL_LIMIT_MIB} MiB of text in them"
            )
        } else {
            return Ok(opened);
        };
        Err(ModelError::at(&name.span, fault))
    }

    /// The scope of one part, with the parameters and connections that `table` gives it.
    fn instantiate(&self, parent: &Rc<Scope>, name: &Text, table: &Table, file: Rc<File>) -> Result<Scope> {
        check_part_name(name)?;
        let prefix = format!("{}{}.", parent.prefix, name.text);
        let declared = file.root.entries_of("parameters")?;
        let mut given = HashMap::new();
        for Entry { key, item } in table.entries_of("parameters")? {
            let names = || declared.iter().map(|entry| entry.key.text.as_str());
            if !names().any(|name| name == key.text) {
                let message = format_args!("{} has no parameter `{}`", file.path.display(), key.text);
                return Err(ModelError::at(&key.span, message).suggest(&key.text, names()));
            }
            given.insert(key.text.as_str(), item);
        }
        // A time with a unit is converted for the part, whose bare numbers may be in another unit.
        let mut outside = parent.parameters.clone();
        outside.time_unit = file.time_unit()?.unwrap_or(outside.time_unit);
        let given: HashMap<&str, Constant> = given
            .into_iter()
            .map(|(name, item)| Ok((name, outside.constant(item)?)))
            .collect::<Result<_>>()?;
        let parameters = Parameters::new(declared, outside.time_unit, |name| {
            // `--set` comes before the file that uses the part, and that before the part's own value.
            let assigned = self.assignments.take(&format!("{prefix}{name}"));
            assigned.map(Override::Text).or_else(|| given.get(name).copied().map(Override::Value))
        })?;
        let mut connections = HashMap::new();
        for Entry { key, item } in table.entries_of("connect")? {
            connections.insert(key.text.clone(), Connection { inside: key.clone(), outside: item.name()? });
        }
        Ok(Scope {
            file,
            prefix,
            parameters,
            parent: Some(Rc::clone(parent)),
            connections,
            inputs: RefCell::default(),
        })
    }
}
