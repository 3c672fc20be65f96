//! Reads XML strictly: whatever a caller does not name is a fault, and every fault has its place.

use std::cell::RefCell;
use std::collections::BTreeSet;

use roxmltree::{Document, Node};
use secss_shared::{Place, Refusal};

use crate::act::Faults;
use crate::suggest::{nearest, quoted};

/// Attributes that tell an editor where the schema is, and mean nothing to the gateway.
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub(super) const TRUTH: [(&str, bool); 2] = [("true", true), ("false", false)];
const MAX_NESTING: usize = 32;
const MAX_FAULTS: usize = 1_000;

pub(super) fn parse(text: &str) -> Result<Document<'_>, Faults> {
    check_nesting(text)?;
    Document::parse(text).map_err(|error| {
        let position = error.pos();
        let mut place = Place { line: position.row.into(), column: position.col.into() };
        let message = match error {
            roxmltree::Error::DtdDetected => {
                place = text.split("<!DOCTYPE").next().unwrap_or_default().chars().fold(Place::START, Place::after);
                "An act may not have a DOCTYPE. Remove it.".to_owned()
            }
            other => {
                let cause = other.to_string().replace(&format!(" at {position}"), "");
                format!("This is not well-formed XML: {cause}. In SQL, write < as &lt; and & as &amp;, or use CDATA.")
            }
        };
        Faults::new(text, vec![(place, message)])
    })
}

/// roxmltree recurses for each level of elements, without a limit of its own.
fn check_nesting(text: &str) -> Result<(), Faults> {
    let mut depth = 0_usize;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        let skip_to = |end: &str| tag.split_once(end).map_or("", |(_, rest)| rest);
        rest = match tag.as_bytes() {
            [b'!', b'-', b'-', ..] => {
                tag.get(3..).and_then(|body| body.split_once("-->")).map_or("", |(_, rest)| rest)
            }
            [b'!', b'[', ..] => skip_to("]]>"),
            [b'?', ..] => skip_to("?>"),
            [b'/', ..] => {
                depth = depth.saturating_sub(1);
                tag
            }
            _ => {
                depth += usize::from(!is_empty_tag(tag));
                tag
            }
        };
        if depth > MAX_NESTING {
            let place = text
                .strip_suffix(rest)
                .unwrap_or_default()
                .chars()
                .fold(Place::START, Place::after);
            return Err(Faults::new(
                text,
                vec![(place, "Elements are nested too deeply. Is an end tag missing?".to_owned())],
            ));
        }
    }
    Ok(())
}

fn is_empty_tag(tag: &str) -> bool {
    let mut quote = None;
    let mut last = '<';
    for character in tag.chars().take_while(|character| *character != '<') {
        match (quote, character) {
            (None, '>') => return last == '/',
            (None, '"' | '\'') => quote = Some(character),
            (Some(mark), _) if mark == character => quote = None,
            _ => {}
        }
        last = character;
    }
    false
}

/// Collects the faults of one document.
pub(super) struct Reader<'t> {
    text: &'t str,
    line_starts: Vec<usize>,
    faults: RefCell<Vec<(Place, String)>>,
    rule_ids: RefCell<BTreeSet<String>>,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    reader: &'a Reader<'a>,
    node: Node<'a, 'a>,
    /// As the caller spells it; the act may use another letter case.
    pub name: &'static str,
}

/// An attribute's value or an element's text.
#[derive(Clone)]
pub(super) struct Text<'a> {
    reader: &'a Reader<'a>,
    pub value: String,
    /// Where it starts in the document.
    start: usize,
}

impl<'t> Reader<'t> {
    pub fn new(text: &'t str) -> Self {
        let line_starts =
            std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { text, line_starts, faults: RefCell::default(), rule_ids: RefCell::default() }
    }

    pub fn root<'a>(&'a self, document: &'a Document<'a>) -> Element<'a> {
        let root = Element { reader: self, node: document.root_element(), name: "Configuration" };
        if !root.node.tag_name().name().eq_ignore_ascii_case(root.name) {
            root.fault("An act starts with <Configuration>.");
        }
        root
    }

    pub fn finish(&self) -> Result<(), Faults> {
        let faults = self.faults.take();
        if faults.is_empty() { Ok(()) } else { Err(Faults::new(self.text, faults)) }
    }

    fn place(&self, offset: usize) -> Place {
        let line = self.line_starts.partition_point(|start| *start <= offset);
        let start = self.line_starts.get(line.saturating_sub(1)).copied().unwrap_or_default();
        let column = self.text.get(start..offset).unwrap_or_default().chars().count() + 1;
        Place { line: line as u64, column: column as u64 }
    }

    fn fault(&self, offset: usize, message: impl Into<String>) {
        if self.faults.borrow().len() < MAX_FAULTS {
            self.faults.borrow_mut().push((self.place(offset), message.into()));
        }
    }
}

impl<'a> Element<'a> {
    pub fn place(self) -> Place {
        self.reader.place(self.node.range().start)
    }

    pub fn fault(self, message: impl Into<String>) {
        self.reader.fault(self.node.range().start, message);
    }

    /// The trimmed values of these attributes, in their order. Any other attribute is a fault.
    pub fn attributes<const N: usize>(self, names: [&'static str; N]) -> [Option<Text<'a>>; N] {
        let mut values = self.attribute_list(&names).into_iter();
        std::array::from_fn(|_| values.next().flatten())
    }

    pub fn attribute_list(self, names: &[&'static str]) -> Vec<Option<Text<'a>>> {
        let mut values = vec![None; names.len()];
        for attribute in
            self.node.attributes().filter(|each| each.namespace() != Some(SCHEMA_INSTANCE))
        {
            let written = attribute.name();
            let slot =
                names.iter().zip(&mut values).find(|(name, _)| name.eq_ignore_ascii_case(written));
            let message = match slot {
                Some((_, slot @ None)) => {
                    let value = attribute.value().trim().to_owned();
                    *slot = Some(Text {
                        reader: self.reader,
                        value,
                        start: attribute.range_value().start,
                    });
                    continue;
                }
                Some((name, _)) => format!("The attribute `{name}` is given twice. Keep one."),
                None => {
                    let hint = nearest(
                        written,
                        names.iter().copied(),
                        &choices("It takes", names, |name| format!("`{name}`")),
                    );
                    format!("<{}> has no attribute {}. {hint}", self.name, quoted(written))
                }
            };
            self.reader.fault(attribute.range().start, message);
        }
        values
    }

    /// The attribute, or else a fault.
    pub fn required(self, value: Option<Text<'a>>, name: &str) -> Option<Text<'a>> {
        let value = value.filter(|text| !text.value.is_empty());
        if value.is_none() {
            self.fault(format!("<{}> needs the attribute `{name}`.", self.name));
        }
        value
    }

    /// A rule's `Id`, which no other rule of any kind may have.
    pub fn rule_id(self, id: Option<Text<'a>>) -> Option<String> {
        let id = self.required(id, "Id")?;
        if !self.reader.rule_ids.borrow_mut().insert(id.value.clone()) {
            id.fault(format!("Another rule has the Id {}. Give each its own.", quoted(&id.value)));
        }
        Some(id.value)
    }

    /// The child elements, which must have these names. Text between them is a fault too.
    pub fn children(self, names: &[&'static str]) -> Vec<Self> {
        for stray in self.node.children().filter(Node::is_text) {
            let text = stray.text().unwrap_or_default();
            if !text.trim().is_empty() {
                let start = stray.range().start + text.len() - text.trim_start().len();
                self.reader.fault(
                    start,
                    format!("<{}> holds no text. Remove it, or make it a comment.", self.name),
                );
            }
        }
        self.elements(names)
    }

    fn elements(self, names: &[&'static str]) -> Vec<Self> {
        let known = |node: Node<'a, 'a>| {
            let written = node.tag_name().name();
            let name = names.iter().find(|name| name.eq_ignore_ascii_case(written));
            if name.is_none() {
                let hint = nearest(
                    written,
                    names.iter().copied(),
                    &choices("It holds", names, |name| format!("<{name}>")),
                );
                self.reader.fault(
                    node.range().start,
                    format!("{} cannot stand in <{}>. {hint}", quoted(written), self.name),
                );
            }
            Some(Self { reader: self.reader, node, name: name? })
        };
        self.node.children().filter(Node::is_element).filter_map(known).collect()
    }

    pub fn has_text(self) -> bool {
        self.node
            .children()
            .filter(Node::is_text)
            .any(|node| !node.text().unwrap_or_default().trim().is_empty())
    }

    /// The text of an element that has nothing else.
    pub fn text(self) -> Text<'a> {
        self.attributes([]);
        self.content()
    }

    /// The text of an element that may have attributes too.
    pub fn content(self) -> Text<'a> {
        self.elements(&[]);
        let value =
            self.node.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
        let whole = self.reader.text.get(self.node.range()).unwrap_or_default();
        Text {
            reader: self.reader,
            value,
            start: self.node.range().start + whole.find('>').map_or(0, |end| end + 1),
        }
    }
}

/// The one element of this name. A second is a fault.
pub(super) fn single<'a>(elements: &[Element<'a>], name: &str) -> Option<Element<'a>> {
    let mut named = elements.iter().filter(|element| element.name == name);
    let first = named.next();
    named
        .for_each(|extra| extra.fault(format!("There can be only one <{name}> here. Merge them.")));
    first.copied()
}

fn choices(opening: &str, names: &[&str], show: impl Fn(&str) -> String) -> String {
    match names {
        [] => "Remove it.".to_owned(),
        _ => format!(
            "{opening} {}.",
            names.iter().map(|name| show(name)).collect::<Vec<_>>().join(", ")
        ),
    }
}

impl Text<'_> {
    pub fn fault(&self, message: impl Into<String>) {
        self.reader.fault(self.start, message);
    }

    /// The meaning of a keyword, in any letter case and spacing.
    pub fn keyword<T: Copy>(&self, meanings: &[(&str, T)]) -> Option<T> {
        let written = self.collapsed();
        let found = meanings.iter().find(|(word, _)| word.eq_ignore_ascii_case(&written));
        if found.is_none() {
            let words: Vec<&str> = meanings.iter().map(|(word, _)| *word).collect();
            self.fault(format!(
                "{} has no meaning here. {}",
                quoted(&written),
                choices("Choose from", &words, quoted)
            ));
        }
        found.map(|(_, meaning)| *meaning)
    }

    /// A piece of it, whose faults are shown at the whole.
    pub fn part(&self, piece: &str) -> Self {
        Self { value: piece.to_owned(), ..self.clone() }
    }

    pub fn count(&self) -> Option<usize> {
        self.value.parse().inspect_err(|_| self.fault("Write a whole number, such as 3.")).ok()
    }

    /// A name that a directive can hold.
    pub fn word(&self) -> String {
        if self.value.is_empty() || self.value.contains(|it: char| it.is_whitespace() || it == ',')
        {
            self.fault("This is one word without commas, since requests name it in a directive.");
        }
        self.value.clone()
    }

    pub fn collapsed(&self) -> String {
        self.value.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Runs `read` on this SQL, and reports its refusal at the place in the document.
    pub fn sql<T>(&self, read: impl FnOnce(&str) -> Result<T, Refusal>) -> Option<T> {
        let report = |refusal: Refusal| {
            let offset = refusal.place().map_or(self.start, |place| self.offset_of(place));
            self.reader.fault(offset, refusal.to_string());
        };
        read(&self.value).map_err(report).ok()
    }

    /// Walks the document beside the value, past the markup and entities that the value lacks.
    fn offset_of(&self, target: Place) -> usize {
        let mut rest = self.reader.text.get(self.start..).unwrap_or_default();
        let mut place = Place::START;
        let mut in_cdata = false;
        let after = |text: &'_ str, end: &str| {
            text.len() - text.split_once(end).map_or(0, |(_, rest)| rest.len())
        };
        for character in self.value.chars() {
            loop {
                let skipped = match in_cdata {
                    true if rest.starts_with("]]>") => 3,
                    false if rest.starts_with("<![CDATA[") => 9,
                    false if rest.starts_with("<!--") => after(rest, "-->"),
                    _ => break,
                };
                in_cdata = !in_cdata && rest.starts_with("<![");
                rest = rest.get(skipped..).unwrap_or_default();
            }
            if place >= target {
                break;
            }
            let length = if !in_cdata && rest.starts_with('&') {
                after(rest, ";")
            } else {
                character.len_utf8()
            };
            rest = rest.get(length..).unwrap_or_default();
            place = place.after(character);
        }
        self.reader.text.len() - rest.len()
    }
}
