//! A TOML file as a tree in which every key and value knows its place.

use std::rc::Rc;

use hybridge_protocol::quoted_list;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Source, Span, Text};
use crate::error::{ModelError, Result};

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub(crate) value: Value,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Boolean(bool),
    Text(String),
    List(Vec<Item>),
    Table(Table),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) key: Text,
    pub(crate) item: Item,
}

/// Entries in the order of the file.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) entries: Vec<Entry>,
    pub(crate) span: Span,
}

impl Table {
    pub(crate) fn parse(source: &Rc<Source>) -> Result<Self> {
        let root = DeTable::parse(&source.text).map_err(|error| {
            let span = source.span(error.span().unwrap_or_default());
            let fault = ModelError::at(&span, format_args!("this is not valid TOML: {}", error.message()));
            typing_slip(&span).into_iter().fold(fault, ModelError::help)
        })?;
        Self::convert(source, root.into_inner(), source.span(0..0))
    }

    fn convert(source: &Rc<Source>, table: DeTable<'_>, span: Span) -> Result<Self> {
        let entry = |(key, value): (Spanned<std::borrow::Cow<'_, str>>, _)| {
            let key = Text { span: source.span(key.span()), text: key.into_inner().into_owned() };
            Ok(Entry { key, item: Item::convert(source, value)? })
        };
        Ok(Self { entries: table.into_iter().map(entry).collect::<Result<_>>()?, span })
    }

    /// Refuses any other key, since one that is ignored would hide a slip.
    pub(crate) fn allow(&self, keys: &[&str]) -> Result<&Self> {
        match self.entries.iter().find(|entry| !keys.contains(&entry.key.text.as_str())) {
            None => Ok(self),
            Some(Entry { key, .. }) => {
                Err(ModelError::at(&key.span, format_args!("unknown key `{}`", key.text))
                    .help(format!("the keys here are {}", quoted_list(keys)))
                    .suggest(&key.text, keys.iter().copied()))
            }
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Item> {
        self.entries.iter().find(|entry| entry.key.text == key).map(|entry| &entry.item)
    }

    pub(crate) fn require(&self, key: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| ModelError::at(&self.span, format_args!("the key `{key}` is missing")))
    }

    pub(crate) fn table(&self, key: &str) -> Result<Option<&Self>> {
        self.get(key).map(Item::table).transpose()
    }

    /// The entries of a table that may be left out.
    pub(crate) fn entries_of(&self, key: &str) -> Result<&[Entry]> {
        Ok(self.table(key)?.map_or(&[], |table| &table.entries))
    }

    /// A name or a list of names that may be left out.
    pub(crate) fn names(&self, key: &str) -> Result<Vec<Text>> {
        let Some(item) = self.get(key) else { return Ok(Vec::new()) };
        if item.list().is_empty() {
            return Err(ModelError::at(&item.span, format_args!("`{key}` names nothing")));
        }
        item.list().iter().map(Item::name).collect()
    }
}

impl Item {
    fn convert(source: &Rc<Source>, value: Spanned<DeValue<'_>>) -> Result<Self> {
        let span = source.span(value.span());
        let number = |number: Option<f64>| number.filter(|number| !number.is_nan()).map(Value::Number);
        let value = match value.into_inner() {
            DeValue::String(text) => Some(Value::Text(text.into_owned())),
            DeValue::Integer(whole) if whole.radix() == 10 => number(whole.as_str().parse().ok()),
            DeValue::Integer(whole) => {
                number(u64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64))
            }
            DeValue::Float(real) => number(real.as_str().parse().ok()),
            DeValue::Boolean(truth) => Some(Value::Boolean(truth)),
            DeValue::Array(items) => Some(Value::List(
                items.into_iter().map(|item| Self::convert(source, item)).collect::<Result<_>>()?,
            )),
            DeValue::Table(table) => Some(Value::Table(Table::convert(source, table, span.clone())?)),
            DeValue::Datetime(_) => None,
        };
        let fault = || {
            ModelError::at(&span, "this is not a number")
                .help("write a time of day or a duration as \"7.5 h\"")
        };
        Ok(Self { value: value.ok_or_else(fault)?, span })
    }

    pub(crate) fn table(&self) -> Result<&Table> {
        if let Value::Table(table) = &self.value {
            Ok(table)
        } else {
            Err(self.expected("a table, such as { key = value }"))
        }
    }

    /// A string, without any blanks around it.
    pub(crate) fn name(&self) -> Result<Text> {
        let Value::Text(text) = &self.value else { return Err(self.expected("a name in quotes")) };
        Ok(Text { text: text.trim().to_owned(), span: self.span.clone() })
    }

    /// The items of a list, or else this one alone.
    pub(crate) fn list(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub(crate) fn expected(&self, what: &str) -> ModelError {
        let found = match self.value {
            Value::Number(_) => "a number",
            Value::Boolean(_) => "a boolean",
            Value::Text(_) => "a string",
            Value::List(_) => "a list",
            Value::Table(_) => "a table",
        };
        ModelError::at(&self.span, format_args!("expected {what}, found {found}"))
    }
}

/// What a word processor or a national habit has done to the line, if anything.
fn typing_slip(span: &Span) -> Option<&'static str> {
    let (_, line, range) = span.line();
    let line =
        line.find('#').filter(|&comment| comment > range.start).map_or(line, |comment| &line[..comment]);
    let has_decimal_comma =
        line.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']));
    if line.contains(['“', '”', '„', '‘', '’', '«', '»']) {
        Some("this line has typographic quotes; write straight ones, as in \"text\"")
    } else if line.contains(['−', '–', '—']) {
        Some("this line has a Unicode minus or a dash; write a plain -")
    } else if line.contains(|character: char| character.is_whitespace() && !character.is_ascii()) {
        Some("this line has a no-break space or another special one; write a plain space")
    } else if has_decimal_comma {
        Some("this line seems to have a decimal comma; write a point, as in 0.5")
    } else {
        line[range.start.min(line.len())..]
            .contains(char::is_alphabetic)
            .then_some("names, expressions and times with a unit go in quotes")
    }
}
