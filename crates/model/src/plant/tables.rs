//! Functions that are given as tables: their keys in a model.

mod lookup;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use hybridge_expr::Graph;

use crate::error::{ModelError, Result};
use crate::scope::Scope;
use crate::syntax::RESERVED_FUNCTIONS;
use crate::table::{self, Decimal, Function, Key, Request, Selector, Warnings};
use crate::text::{Entry, Item, Table, Value};
use lookup::Lookup;

/// All that a table's numbers depend on.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Content {
    File {
        path: PathBuf,
        sheet: Option<Selector>,
        columns: Vec<Selector>,
        decimal: Option<Decimal>,
        /// The bits of its length in seconds.
        time_unit: u64,
    },
    /// The bits of the numbers in each list.
    Written(Vec<Vec<u64>>),
}

impl Content {
    fn of_file(request: &Request) -> Self {
        Self::File {
            path: request.path.clone(),
            sheet: request.sheet.as_ref().map(|sheet| sheet.selector.clone()),
            columns: request.columns.iter().map(|column| column.selector.clone()).collect(),
            decimal: request.decimal,
            time_unit: request.time_unit.to_bits(),
        }
    }

    fn of_written(function: &Function) -> Self {
        let lists = match function {
            Function::Curve(points) => vec![&points.x, &points.y],
            Function::Surface(grid) => [&grid.x, &grid.y].into_iter().chain(&grid.z).collect(),
        };
        Self::Written(lists.iter().map(|list| list.iter().map(|number| number.to_bits()).collect()).collect())
    }
}

/// The tables of a model, by full name.
#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) by_name: HashMap<String, Lookup>,
    /// By content, and by whether it is linear. A part that is used many times reads and stores its table once.
    stored: HashMap<(Content, bool), Lookup>,
    /// Tables that share a file would repeat its warnings.
    warned: HashSet<String>,
}

impl Tables {
    pub(super) fn add(
        &mut self,
        graph: &mut Graph,
        scope: &Scope,
        Entry { key, item }: &Entry,
    ) -> Result<()> {
        if RESERVED_FUNCTIONS.contains(&key.text.as_str()) {
            return Err(ModelError::at(&key.span, format_args!("`{}` is a function already", key.text)));
        }
        let table = item.table()?.allow(&["file", "sheet", "x", "y", "z", "decimal", "interpolation"])?;
        let is_linear = is_linear(table)?;
        let (content, function) = if let Some(file) = table.get("file") {
            let request = request(scope, table, file)?;
            let content = (Content::of_file(&request), is_linear);
            if let Some(&lookup) = self.stored.get(&content) {
                self.by_name.insert(scope.full_name(key)?, lookup);
                return Ok(());
            }
            let mut warnings = Warnings::default();
            let function = table::read(&request, &mut warnings)?;
            self.warn(&warnings);
            (content, function)
        } else {
            if let Some(stray) = table.get("sheet").or(table.get("decimal")) {
                return Err(ModelError::at(&stray.span, "`sheet` and `decimal` go with `file`"));
            }
            let function = table::read_written(table, &scope.parameters)?;
            ((Content::of_written(&function), is_linear), function)
        };
        let stored = self.stored.get(&content).copied();
        let lookup = stored.or_else(|| Lookup::store(graph, &function, is_linear)).ok_or_else(|| {
            ModelError::at(&key.span, "this is past the limit of 16,000 tables, or 9,000 of two arguments")
        })?;
        self.stored.insert(content, lookup);
        self.by_name.insert(scope.full_name(key)?, lookup);
        Ok(())
    }

    fn warn(&mut self, warnings: &Warnings) {
        for message in warnings.messages() {
            if self.warned.insert(message.clone()) {
                tracing::warn!("{message}");
            }
        }
    }
}

fn request(scope: &Scope, table: &Table, file: &Item) -> Result<Request> {
    let file = file.name()?;
    let mut columns = Vec::new();
    // A matrix has none of the three keys.
    if ["x", "y", "z"].iter().any(|key| table.get(key).is_some()) {
        for item in [table.require("x")?, table.require("y")?].into_iter().chain(table.get("z")) {
            if matches!(item.value, Value::List(_)) {
                return Err(ModelError::at(
                    &item.span,
                    "a table has a `file` or lists of numbers, but not both",
                )
                .help("beside `file`, give a column's heading in quotes, or its number from 1"));
            }
            columns.push(name_or_number(item)?);
        }
    }
    Ok(Request {
        path: scope.file.beside(&file),
        named_at: file.span,
        sheet: table.get("sheet").map(name_or_number).transpose()?,
        columns,
        decimal: table.get("decimal").map(decimal).transpose()?,
        time_unit: scope.parameters.time_unit.in_seconds(),
    })
}

fn name_or_number(item: &Item) -> Result<Key> {
    let selector = match item.value {
        Value::Text(_) => Selector::Name(item.name()?.text),
        Value::Number(number) if number >= 1.0 && number.fract() == 0.0 => {
            Selector::Index(number as usize - 1)
        }
        Value::Number(_) => {
            return Err(ModelError::at(
                &item.span,
                "columns and sheets are counted in whole numbers, from 1",
            ));
        }
        _ => return Err(item.expected("a name in quotes, or a number from 1")),
    };
    Ok(Key { selector, span: item.span.clone() })
}

fn decimal(item: &Item) -> Result<Decimal> {
    match item.name()?.text.as_str() {
        "." => Ok(Decimal::Point),
        "," => Ok(Decimal::Comma),
        _ => Err(ModelError::at(&item.span, "`decimal` is \".\" or \",\"")),
    }
}

fn is_linear(table: &Table) -> Result<bool> {
    let Some(item) = table.get("interpolation") else { return Ok(true) };
    match item.name()?.text.as_str() {
        "linear" => Ok(true),
        "hold" => Ok(false),
        _ => Err(ModelError::at(&item.span, "`interpolation` is \"hold\" or \"linear\"")),
    }
}
