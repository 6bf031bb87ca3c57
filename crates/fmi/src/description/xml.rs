//! From bytes to XML, and reading attributes with faults that give the line.

use std::fmt::Display;
use std::str::FromStr;

use hybridge_text::Rules;
use roxmltree::{Document, Node};

use crate::{Error, Result};

/// The parser recurses into each element. A model description nests five deep, and annotations a little more.
const DEPTH_LIMIT: usize = 100;

/// The standard demands UTF-8, but exporters and editors also write Latin-1 and UTF-16.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    let text = hybridge_text::decode(bytes, Rules::Lenient)
        .map_err(|why| Error(format!("its modelDescription.xml cannot be read: {why}")))?;
    let is_padding = |character: char| character.is_whitespace() || "\u{feff}\0\u{1a}".contains(character);
    Ok(text.trim_matches(is_padding).to_owned())
}

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    if hybridge_text::xml_nests_deeper(text, DEPTH_LIMIT) {
        return Err(Error(format!("its modelDescription.xml nests deeper than the limit of {DEPTH_LIMIT}")));
    }
    Document::parse(text)
        .map_err(|error| Error(format!("its modelDescription.xml is not valid XML: {error}")))
}

/// An element of the model description.
#[derive(Clone, Copy)]
pub(super) struct Element<'a>(pub(super) Node<'a, 'a>);

impl<'a> Element<'a> {
    pub(super) fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub(super) fn named(self, tag: &'a str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag)
    }

    /// The children of a child that may be left out.
    pub(super) fn list(self, tag: &'a str) -> impl Iterator<Item = Self> {
        self.named(tag).flat_map(Self::children)
    }

    pub(super) fn get(self, attribute: &str) -> Option<&'a str> {
        self.0.attribute(attribute)
    }

    /// A text for people, which may be left out.
    pub(super) fn label(self, attribute: &str) -> String {
        crate::plain(self.get(attribute).unwrap_or_default())
    }

    pub(super) fn require(self, attribute: &str) -> Result<&'a str> {
        self.get(attribute).ok_or_else(|| self.lacks(attribute))
    }

    pub(super) fn flag(self, attribute: &str) -> Result<bool> {
        match self.get(attribute).map(|text| text.trim().to_ascii_lowercase()).as_deref() {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(text) => Err(self.fault(format_args!("`{attribute}` is true or false, and not `{text}`"))),
        }
    }

    pub(super) fn number<T: FromStr>(self, attribute: &str) -> Result<Option<T>> {
        self.get(attribute).map(|text| self.parse(attribute, text)).transpose()
    }

    pub(super) fn required_number<T: FromStr>(self, attribute: &str) -> Result<T> {
        self.parse(attribute, self.require(attribute)?)
    }

    pub(super) fn parse<T: FromStr>(self, attribute: &str, text: &str) -> Result<T> {
        text.trim()
            .parse()
            .map_err(|_| self.fault(format_args!("`{text}` is no valid number for `{attribute}`")))
    }

    fn lacks(self, attribute: &str) -> Error {
        self.fault(format_args!("<{}> has no `{attribute}`", self.tag()))
    }

    pub(super) fn fault(self, message: impl Display) -> Error {
        let line = self.0.document().text_pos_at(self.0.range().start).row;
        Error(format!("modelDescription.xml, line {line}: {message}"))
    }
}
