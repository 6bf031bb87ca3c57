//! The structure of an UPPAAL XML file. Declarations and labels stay text, each with its line.

use std::collections::HashMap;
use std::path::Path;

use hybridge_text::normalize;
use roxmltree::{Document, Node, ParsingOptions};

use super::decode::read_text;
use super::{Query, Snippet};
use crate::error::{Error, Result};
use crate::limits;

/// An UPPAAL XML file, read but not yet understood: [`Network::new`](crate::Network::new) does that.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) file: String,
    /// The global declarations, the instantiations and the system definition, in that order.
    pub(crate) declarations: Vec<Snippet>,
    pub(crate) templates: Vec<Template>,
    pub(crate) charts: Vec<String>,
    queries: Vec<Query>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
}

/// A label that the file lacks is empty.
#[derive(Debug, Clone, Default)]
pub(crate) struct Label {
    pub code: Snippet,
    pub position: Option<Point>,
}

#[derive(Debug, Clone)]
pub(crate) struct Template {
    pub name: String,
    pub line: u32,
    pub parameters: Snippet,
    pub declarations: Snippet,
    pub locations: Vec<Location>,
    pub initial: usize,
    pub transitions: Vec<Transition>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Urgency {
    Normal,
    Urgent,
    Committed,
    Branchpoint,
}

#[derive(Debug, Clone)]
pub(crate) struct Location {
    pub id: String,
    pub line: u32,
    pub name: Label,
    pub invariant: Label,
    pub urgency: Urgency,
    pub position: Option<Point>,
}

#[derive(Debug, Clone)]
pub(crate) struct Transition {
    pub line: u32,
    pub source: usize,
    pub target: usize,
    pub select: Label,
    pub guard: Label,
    pub sync: Label,
    pub update: Label,
    pub probability: Label,
    pub nails: Vec<Point>,
}

impl Label {
    pub(crate) fn text(&self) -> &str {
        self.code.text.trim()
    }
}

impl Location {
    /// The name, or the XML id in brackets for a location without one.
    pub(crate) fn title(&self) -> String {
        if self.name.text().is_empty() { format!("({})", self.id) } else { self.name.text().to_owned() }
    }
}

impl Model {
    /// Reads a model file, in any common encoding.
    ///
    /// # Errors
    /// If the file cannot be read or is not an UPPAAL XML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        Self::parse(&file, &read_text(path.as_ref()).map_err(|error| error.in_file(&file))?)
    }

    /// Reads a model from its text. Errors name it as `file`.
    ///
    /// # Errors
    /// If the text is not an UPPAAL XML file.
    pub fn parse(file: &str, xml: &str) -> Result<Self> {
        let xml = without_declaration(&normalize(xml));
        let line_ends = xml.match_indices('\n').map(|(offset, _)| offset).collect();
        let read = |document: Document<'_>| Reader { file, line_ends }.model(document.root_element());
        parse_xml(&xml).and_then(read).map_err(|error| error.in_file(file))
    }

    /// The queries that are embedded in the file, without the empty ones.
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The names of the templates, in the order of the file.
    pub fn templates(&self) -> impl Iterator<Item = &str> {
        self.templates.iter().map(|template| template.name.as_str())
    }
}

/// The text is decoded by now, and blank lines before the declaration would make it ill-formed.
fn without_declaration(xml: &str) -> String {
    match xml.split_once("?>") {
        Some((head, rest)) if head.trim_start().starts_with("<?xml") => {
            "\n".repeat(head.matches('\n').count()) + rest
        }
        _ => xml.to_owned(),
    }
}

fn parse_xml(xml: &str) -> Result<Document<'_>> {
    if !xml.trim_start().starts_with('<') {
        let cause = if xml.trim().is_empty() { "the file is empty" } else { "the file is not XML" };
        return Err(Error::input(format!("{cause}: expected a model in UPPAAL's XML format")).on_line(1));
    }
    if entity_expansion(xml) > limits::FILE_BYTES {
        return Err(Error::limit("the file's entities may expand past the limit of a file's size").on_line(1));
    }
    // The DOCTYPE names a DTD by URL. It is never fetched.
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(xml, options).map_err(|cause| {
        let line = match cause {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                xml.lines().count() as u32
            }
            _ => cause.pos().row,
        };
        Error::input(format!("ill-formed XML: {cause}")).on_line(line)
    })
}

/// An upper bound on the bytes that the file's own entities expand to.
fn entity_expansion(xml: &str) -> u64 {
    /// The XML parser follows no more references than this from within one entity.
    const NESTED_REFERENCES: u64 = 255;
    let values = || {
        xml.split("<!ENTITY").skip(1).filter_map(|rest| {
            let (start, quote) = rest.match_indices(['"', '\'']).next()?;
            rest[start + 1..].split(quote).next()
        })
    };
    let references = |text: &str| {
        let built_in = |rest: &&str| {
            ["lt;", "gt;", "amp;", "quot;", "apos;", "#"].iter().any(|name| rest.starts_with(name))
        };
        text.split('&').skip(1).filter(|rest| !built_in(rest)).count() as u64
    };
    let longest = values().map(str::len).max().unwrap_or(0) as u64;
    let nested = if values().any(|value| references(value) > 0) { NESTED_REFERENCES } else { 1 };
    longest * nested * references(xml)
}

fn children<'a, 'input>(node: Node<'a, 'input>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn position(node: Node<'_, '_>) -> Option<Point> {
    let coordinate =
        |name| node.attribute(name)?.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    Some(Point { x: coordinate("x")?, y: coordinate("y")? })
}

struct Reader<'a> {
    file: &'a str,
    line_ends: Vec<usize>,
}

impl Reader<'_> {
    fn model(&self, root: Node<'_, '_>) -> Result<Model> {
        if !root.has_tag_name("nta") {
            let tag = root.tag_name().name();
            return Err(self.error(root, format!("not an UPPAAL model: the root is <{tag}>, not <nta>")));
        }
        let known = ["imports", "declaration", "template", "lsc", "instantiation", "system", "queries"];
        self.expect_children(root, &known)?;
        if children(root, "system").next().is_none() {
            return Err(self.error(root, "the model has no <system> element".to_owned()));
        }
        let declarations = ["declaration", "instantiation", "system"].map(|tag| children(root, tag));
        let mut queries = Vec::new();
        for query in children(root, "queries").flat_map(|list| children(list, "query")) {
            let comment = self.child(query, "comment")?.code.text;
            queries.extend(Query::embedded(self.file, &self.child(query, "formula")?.code, &comment)?);
        }
        Ok(Model {
            file: self.file.to_owned(),
            declarations: declarations.into_iter().flatten().map(|node| self.snippet(node)).collect(),
            templates: children(root, "template").map(|node| self.template(node)).collect::<Result<_>>()?,
            charts: children(root, "lsc").map(|node| self.name(node)).collect::<Result<_>>()?,
            queries,
        })
    }

    fn template(&self, node: Node<'_, '_>) -> Result<Template> {
        let known = ["name", "parameter", "declaration", "location", "branchpoint", "init", "transition"];
        self.expect_children(node, &known)?;
        let locations: Vec<Location> = children(node, "location")
            .chain(children(node, "branchpoint"))
            .map(|location| self.location(location))
            .collect::<Result<_>>()?;
        let mut ids = HashMap::new();
        for (index, location) in locations.iter().enumerate() {
            if ids.insert(location.id.as_str(), index).is_some() {
                let cause = format!("two locations have the id `{}`", location.id);
                return Err(Error::input(cause).on_line(location.line));
            }
        }
        Ok(Template {
            name: self.name(node)?,
            line: self.line(node),
            parameters: self.child(node, "parameter")?.code,
            declarations: self.child(node, "declaration")?.code,
            initial: self.reference(node, "init", &ids)?,
            transitions: children(node, "transition")
                .map(|transition| self.transition(transition, &ids))
                .collect::<Result<_>>()?,
            locations,
        })
    }

    fn location(&self, node: Node<'_, '_>) -> Result<Location> {
        self.expect_children(node, &["name", "label", "urgent", "committed"])?;
        self.expect_labels(node, &["invariant", "exponentialrate"])?;
        let has = |tag| children(node, tag).next().is_some();
        let urgency = match (has("committed"), has("urgent")) {
            _ if node.has_tag_name("branchpoint") => Urgency::Branchpoint,
            (true, _) => Urgency::Committed,
            (false, true) => Urgency::Urgent,
            (false, false) => Urgency::Normal,
        };
        let id = node.attribute("id").ok_or_else(|| self.error(node, "the location has no id".to_owned()))?;
        Ok(Location {
            id: id.to_owned(),
            line: self.line(node),
            name: self.child(node, "name")?,
            invariant: self.label(node, "invariant")?,
            urgency,
            position: position(node),
        })
    }

    fn transition(&self, node: Node<'_, '_>, ids: &HashMap<&str, usize>) -> Result<Transition> {
        self.expect_children(node, &["source", "target", "label", "nail"])?;
        self.expect_labels(node, &["select", "guard", "synchronisation", "assignment", "probability"])?;
        Ok(Transition {
            line: self.line(node),
            source: self.reference(node, "source", ids)?,
            target: self.reference(node, "target", ids)?,
            select: self.label(node, "select")?,
            guard: self.label(node, "guard")?,
            sync: self.label(node, "synchronisation")?,
            update: self.label(node, "assignment")?,
            probability: self.label(node, "probability")?,
            nails: children(node, "nail").filter_map(position).collect(),
        })
    }

    /// A misspelt element that was passed over would change the model in silence.
    fn expect_children(&self, node: Node<'_, '_>, known: &[&str]) -> Result<()> {
        match node.children().find(|child| child.is_element() && !known.contains(&child.tag_name().name())) {
            Some(child) => {
                let (tag, parent) = (child.tag_name().name(), node.tag_name().name());
                Err(self.error(child, format!("unknown element <{tag}> in <{parent}>")))
            }
            None => Ok(()),
        }
    }

    fn expect_labels(&self, node: Node<'_, '_>, known: &[&str]) -> Result<()> {
        for label in children(node, "label") {
            let kind = label.attribute("kind").unwrap_or_default();
            if !(known.contains(&kind) || kind.starts_with("comment") || kind.starts_with("testcode")) {
                let cause = format!("unknown label kind `{kind}`; expected one of: {}", known.join(", "));
                return Err(self.error(label, cause));
            }
        }
        Ok(())
    }

    fn reference(&self, node: Node<'_, '_>, tag: &'static str, ids: &HashMap<&str, usize>) -> Result<usize> {
        let Some(child) = self.single(children(node, tag), tag)? else {
            return Err(self.error(node, format!("the {} has no <{tag}> location", node.tag_name().name())));
        };
        let id = child.attribute("ref").unwrap_or_default();
        let unknown = || self.error(child, format!("no location of this template has the id `{id}`"));
        ids.get(id).copied().ok_or_else(unknown)
    }

    fn name(&self, node: Node<'_, '_>) -> Result<String> {
        match self.child(node, "name")?.text() {
            "" => Err(self.error(node, "the template has no name".to_owned())),
            name => Ok(name.to_owned()),
        }
    }

    fn child(&self, node: Node<'_, '_>, tag: &'static str) -> Result<Label> {
        Ok(self.content(self.single(children(node, tag), tag)?))
    }

    fn label(&self, node: Node<'_, '_>, kind: &str) -> Result<Label> {
        let labels = children(node, "label").filter(|label| label.attribute("kind") == Some(kind));
        Ok(self.content(self.single(labels, kind)?))
    }

    fn single<'a, 'input>(
        &self,
        mut nodes: impl Iterator<Item = Node<'a, 'input>>,
        what: &str,
    ) -> Result<Option<Node<'a, 'input>>> {
        match (nodes.next(), nodes.next()) {
            (_, Some(second)) => Err(self.error(second, format!("a second `{what}`, where only one may be"))),
            (first, None) => Ok(first),
        }
    }

    fn content(&self, node: Option<Node<'_, '_>>) -> Label {
        node.map(|node| Label { code: self.snippet(node), position: position(node) }).unwrap_or_default()
    }

    fn snippet(&self, node: Node<'_, '_>) -> Snippet {
        let mut text = String::new();
        for child in node.children() {
            let content = child.text().unwrap_or_default();
            if child.is_text() {
                text.push_str(content);
            } else if child.is_comment() {
                // Keeps the lines after an XML comment at their numbers.
                text.extend(content.matches('\n'));
            }
        }
        let first_line = self.line(node.first_child().unwrap_or(node));
        Snippet { text, first_line, last_line: self.line_at(node.range().end).max(first_line) }
    }

    fn line(&self, node: Node<'_, '_>) -> u32 {
        self.line_at(node.range().start)
    }

    fn line_at(&self, offset: usize) -> u32 {
        self.line_ends.partition_point(|&end| end < offset) as u32 + 1
    }

    fn error(&self, node: Node<'_, '_>, cause: String) -> Error {
        Error::input(cause).on_line(self.line(node))
    }
}
