//! XML whose elements know their place in the file. Elements go by their local names, in any namespace.

use std::fmt::Display;
use std::rc::Rc;

use hybridge_text::{Source, Span, quoted_list, xml_nests_deeper};
use roxmltree::Node;

use crate::error::{Error, Result};

/// The parser recurses into each element. A nested system takes two levels.
const DEPTH_LIMIT: usize = 100;
/// The longest name, which is also that of a port.
pub(crate) const NAME_LIMIT: usize = 1024;
/// Children that many elements may have, and that mean nothing to a simulation.
const DECORATIONS: [&str; 8] = [
    "Annotations",
    "MetaData",
    "Signature",
    "ElementGeometry",
    "SystemGeometry",
    "ConnectorGeometry",
    "ConnectionGeometry",
    "GraphicalElements",
];

pub(crate) struct Document<'a> {
    source: &'a Rc<Source>,
    /// The length of the blanks before the XML declaration, which the parser does not allow.
    offset: usize,
    tree: roxmltree::Document<'a>,
}

impl<'a> Document<'a> {
    pub(crate) fn parse(source: &'a Rc<Source>) -> Result<Self> {
        let text = source.text.trim_start();
        let offset = source.text.len() - text.len();
        if xml_nests_deeper(text, DEPTH_LIMIT) {
            let message = format_args!("the XML nests deeper than the limit of {DEPTH_LIMIT}");
            return Err(Error::at(&source.span(offset..offset), message));
        }
        let tree = roxmltree::Document::parse(text).map_err(|error| {
            let lines = text.split_inclusive('\n').take(error.pos().row as usize - 1);
            let line: usize = lines.map(str::len).sum();
            let column = text[line..].char_indices().nth(error.pos().col as usize - 1);
            let at = match error {
                roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => text.len(),
                _ => column.map_or(line, |(column, _)| line + column),
            };
            Error::at(&source.span(offset + at..offset + at), format_args!("this is not valid XML: {error}"))
        })?;
        Ok(Self { source, offset, tree })
    }

    pub(crate) fn root(&self) -> Element<'_> {
        Element { node: self.tree.root_element(), document: self }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    node: Node<'a, 'a>,
    document: &'a Document<'a>,
}

impl<'a> Element<'a> {
    pub(crate) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(crate) fn root(self) -> Self {
        self.document.root()
    }

    /// The length of its text, with all that it holds.
    pub(crate) fn size(self) -> usize {
        self.node.range().len()
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(crate) fn descendants(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(crate) fn named(self, tag: &'a str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag)
    }

    /// A child that may be left out, and must not be repeated.
    pub(crate) fn child(self, tag: &'a str) -> Result<Option<Self>> {
        let mut children = self.named(tag);
        match (children.next(), children.next()) {
            (_, Some(second)) => Err(second.fault(format_args!("<{}> takes only one <{tag}>", self.tag()))),
            (first, None) => Ok(first),
        }
    }

    /// The children of a child that may be left out. Each must have one of these tags.
    pub(crate) fn list(self, tag: &'a str, items: &[&str]) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for list in self.named(tag) {
            all.extend(list.allow(items)?.children().filter(|item| items.contains(&item.tag())));
        }
        Ok(all)
    }

    /// Refuses any other child, since one that is ignored could change the results.
    pub(crate) fn allow(self, tags: &[&str]) -> Result<Self> {
        let is_known = |tag| tags.contains(&tag) || DECORATIONS.contains(&tag);
        match self.children().find(|child| !is_known(child.tag())) {
            None => Ok(self),
            Some(child) => Err(child
                .fault(format_args!("<{}> is not supported in <{}>", child.tag(), self.tag()))
                .suggest(child.tag(), tags.iter().copied())),
        }
    }

    /// Likewise for attributes, other than those of a tool's own namespace.
    pub(crate) fn allow_attributes(self, names: &[&str]) -> Result<Self> {
        let is_known = |name| names.contains(&name) || ["id", "description"].contains(&name);
        let mut attributes = self.node.attributes().filter(|attribute| attribute.namespace().is_none());
        match attributes.find(|attribute| !is_known(attribute.name())).map(|attribute| attribute.name()) {
            None => Ok(self),
            Some(name) => Err(Error::at(
                &self.span_of(name),
                format_args!("<{}> has no attribute `{name}`", self.tag()),
            )
            .help(format!("its attributes are {}", quoted_list(names)))
            .suggest(name, names.iter().copied())),
        }
    }

    /// Checks that this is the top element of a format, in a version that is known.
    pub(crate) fn expect(self, tag: &str) -> Result<Self> {
        if self.tag() != tag {
            return Err(self.fault(format_args!("expected <{tag}>, found <{}>", self.tag())));
        }
        match self.word("version") {
            Some(version) if !matches!(version.split('.').next(), Some("1" | "2")) => Err(Error::at(
                &self.span_of("version"),
                format_args!("version {version} of SSP is not supported, only 1 and 2"),
            )),
            _ => Ok(self),
        }
    }

    pub(crate) fn get(self, attribute: &str) -> Option<&'a str> {
        self.node.attribute(attribute)
    }

    /// An attribute without the blanks around it, unless nothing is left.
    pub(crate) fn word(self, attribute: &str) -> Option<&'a str> {
        self.get(attribute).map(str::trim).filter(|text| !text.is_empty())
    }

    pub(crate) fn require(self, attribute: &str) -> Result<&'a str> {
        self.word(attribute).ok_or_else(|| self.fault(format_args!("<{}> has no `{attribute}`", self.tag())))
    }

    pub(crate) fn flag(self, attribute: &str) -> Result<bool> {
        self.word(attribute).map_or(Ok(false), |text| self.boolean(attribute, text))
    }

    pub(crate) fn boolean(self, attribute: &str, text: &str) -> Result<bool> {
        match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(Error::at(&self.span_of(attribute), format_args!("`{text}` is neither true nor false"))),
        }
    }

    pub(crate) fn finite(self, attribute: &str) -> Result<Option<f64>> {
        match self.get(attribute).map(|text| self.number(attribute, text.trim())).transpose()? {
            Some(number) if number.is_infinite() => {
                Err(Error::at(&self.span_of(attribute), format_args!("`{attribute}` must be finite")))
            }
            number => Ok(number),
        }
    }

    pub(crate) fn number(self, attribute: &str, text: &str) -> Result<f64> {
        text.parse().ok().filter(|number: &f64| !number.is_nan()).ok_or_else(|| {
            let fault = Error::at(&self.span_of(attribute), format_args!("`{text}` is not a number"));
            fault.help("write it as in -1234.5 or 1e-3, with a decimal point and a plain minus")
        })
    }

    /// The place of its tag.
    pub(crate) fn span(self) -> Span {
        let start = self.document.offset + self.node.range().start;
        let length = self.document.source.text[start..].find([' ', '\t', '\n', '/', '>']).unwrap_or(0);
        self.document.source.span(start..start + length)
    }

    /// The place of an attribute, or of the tag if there is none.
    pub(crate) fn span_of(self, attribute: &str) -> Span {
        let Some(range) = self.node.attribute_node(attribute).map(|attribute| attribute.range()) else {
            return self.span();
        };
        self.document.source.span(self.document.offset + range.start..self.document.offset + range.end)
    }

    pub(crate) fn fault(self, message: impl Display) -> Error {
        Error::at(&self.span(), message)
    }
}
