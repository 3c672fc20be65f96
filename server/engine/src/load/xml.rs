//! Reads XML strictly, and records each fault with its place in the document.
//!
//! [`parse`] turns text into a document. A [`Reader`] then hands out [`Element`] and [`Text`]
//! values, through which callers name the attributes and children that they expect. Anything else
//! is a fault, because a misspelt name that was ignored could drop a restriction unnoticed. Names
//! match in any letter case.

use std::cell::RefCell;
use std::collections::BTreeSet;

use roxmltree::{Document, Node};
use secss_shared::{Place, Refusal};

use crate::act::Faults;
use crate::suggest::{nearest, quoted};

/// The namespace of attributes that tell an editor where the XML Schema is. They are ignored.
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
/// The keywords of a boolean attribute, for [`Text::keyword`].
pub(super) const BOOLEANS: [(&str, bool); 2] = [("true", true), ("false", false)];
/// How deeply elements may be nested.
const MAX_NESTING: usize = 32;
/// The most faults that are recorded, which bounds the work and the report for a very bad file.
const MAX_FAULTS: usize = 1_000;

/// Parses `text` as XML. Fails with one fault if it is malformed, is nested too deeply, or has a
/// DOCTYPE, whose entities could expand enormously or hide text from the act's readers.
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

/// Refuses text whose elements are nested more than [`MAX_NESTING`] deep.
///
/// roxmltree recurses for each level of elements and has no limit of its own, so a deep document
/// would overflow the stack. This scan therefore runs first, on the raw text.
fn check_nesting(text: &str) -> Result<(), Faults> {
    let mut depth = 0_usize;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        let skip_to = |end: &str| tag.split_once(end).map_or("", |(_, rest)| rest);
        // Comments, CDATA sections and processing instructions are skipped whole, because what
        // looks like a tag inside them is none.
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

/// Returns whether a tag closes itself, as `<a/>` does. `tag` is the text after its `<`.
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

/// Collects the faults of one document while its elements are read.
pub(super) struct Reader<'t> {
    text: &'t str,
    /// The byte offset at which each line starts.
    line_starts: Vec<usize>,
    faults: RefCell<Vec<(Place, String)>>,
    /// The `Id`s of the rules that have been read so far.
    rule_ids: RefCell<BTreeSet<String>>,
}

/// An element of the act, which reports its faults to the document's [`Reader`].
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    reader: &'a Reader<'a>,
    node: Node<'a, 'a>,
    /// The element's name as the caller spells it. The act may use another letter case.
    pub name: &'static str,
}

/// An attribute's value or an element's text, which reports its faults at its own place.
#[derive(Clone)]
pub(super) struct Text<'a> {
    reader: &'a Reader<'a>,
    /// The text, with entities and CDATA sections resolved.
    pub value: String,
    /// The byte offset at which the text starts in the document.
    start: usize,
}

impl<'t> Reader<'t> {
    /// Returns a reader for the document whose source is `text`.
    pub fn new(text: &'t str) -> Self {
        let line_starts = std::iter::once(0)
            .chain(text.match_indices('\n').map(|(offset, _)| offset + 1))
            .collect();
        Self { text, line_starts, faults: RefCell::default(), rule_ids: RefCell::default() }
    }

    /// Returns the root element, and records a fault unless it is `<Configuration>`.
    pub fn root<'a>(&'a self, document: &'a Document<'a>) -> Element<'a> {
        let root = Element { reader: self, node: document.root_element(), name: "Configuration" };
        if !root.node.tag_name().name().eq_ignore_ascii_case(root.name) {
            root.fault("An act starts with <Configuration>.");
        }
        root
    }

    /// Fails with the faults that have been recorded, if there are any.
    pub fn finish(&self) -> Result<(), Faults> {
        let faults = self.faults.take();
        if faults.is_empty() { Ok(()) } else { Err(Faults::new(self.text, faults)) }
    }

    /// Returns the line and column of a byte offset.
    fn place(&self, offset: usize) -> Place {
        let line = self.line_starts.partition_point(|start| *start <= offset);
        let start = self.line_starts.get(line.saturating_sub(1)).copied().unwrap_or_default();
        let column = self.text.get(start..offset).unwrap_or_default().chars().count() + 1;
        Place { line: line as u64, column: column as u64 }
    }

    /// Records a fault at a byte offset, unless [`MAX_FAULTS`] have been recorded already.
    fn fault(&self, offset: usize, message: impl Into<String>) {
        if self.faults.borrow().len() < MAX_FAULTS {
            self.faults.borrow_mut().push((self.place(offset), message.into()));
        }
    }
}

impl<'a> Element<'a> {
    /// Returns where the element starts in the act.
    pub fn place(self) -> Place {
        self.reader.place(self.node.range().start)
    }

    /// Records a fault at the start of the element.
    pub fn fault(self, message: impl Into<String>) {
        self.reader.fault(self.node.range().start, message);
    }

    /// Returns the trimmed values of the attributes in `names`, in that order.
    ///
    /// Any other attribute is a fault, so `attributes([])` checks that the element has none.
    pub fn attributes<const N: usize>(self, names: [&'static str; N]) -> [Option<Text<'a>>; N] {
        let mut values = self.attribute_list(&names).into_iter();
        std::array::from_fn(|_| values.next().flatten())
    }

    /// Returns the same values as [`Self::attributes`], for a list whose length is not a constant.
    pub fn attribute_list(self, names: &[&'static str]) -> Vec<Option<Text<'a>>> {
        let mut values = vec![None; names.len()];
        for attribute in self
            .node
            .attributes()
            .filter(|attribute| attribute.namespace() != Some(SCHEMA_INSTANCE))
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
                // XML itself lets a name repeat in another letter case or namespace.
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

    /// Returns `value`, which is that of the attribute `name`. If it is missing or empty, records a
    /// fault and returns `None`.
    pub fn required(self, value: Option<Text<'a>>, name: &str) -> Option<Text<'a>> {
        let value = value.filter(|text| !text.value.is_empty());
        if value.is_none() {
            self.fault(format!("<{}> needs the attribute `{name}`.", self.name));
        }
        value
    }

    /// Returns a rule's `Id`. Records a fault if it is missing, or if another rule of any kind has
    /// it, since a refusal names its rule by `Id` alone.
    pub fn rule_id(self, id: Option<Text<'a>>) -> Option<String> {
        let id = self.required(id, "Id")?;
        if !self.reader.rule_ids.borrow_mut().insert(id.value.clone()) {
            id.fault(format!("Another rule has the Id {}. Give each its own.", quoted(&id.value)));
        }
        Some(id.value)
    }

    /// Returns the child elements that have one of `names`, in the act's order.
    ///
    /// Any other child is a fault, and so is text between the children.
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

    /// Returns the child elements that have one of `names`, and records a fault for each other one.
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

    /// Returns whether the element directly holds any text other than white space.
    pub fn has_text(self) -> bool {
        self.node
            .children()
            .filter(Node::is_text)
            .any(|node| !node.text().unwrap_or_default().trim().is_empty())
    }

    /// Returns the element's text, untrimmed. Any attribute or child element is a fault.
    pub fn text(self) -> Text<'a> {
        self.attributes([]);
        self.content()
    }

    /// Returns the element's text, untrimmed. Any child element is a fault, but attributes are left
    /// to the caller.
    pub fn content(self) -> Text<'a> {
        self.elements(&[]);
        let value =
            self.node.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
        let source = self.reader.text.get(self.node.range()).unwrap_or_default();
        Text {
            reader: self.reader,
            value,
            start: self.node.range().start + source.find('>').map_or(0, |end| end + 1),
        }
    }
}

/// Returns the first of `elements` that is called `name`, and records a fault for each further one.
pub(super) fn single<'a>(elements: &[Element<'a>], name: &str) -> Option<Element<'a>> {
    let mut named = elements.iter().filter(|element| element.name == name);
    let first = named.next();
    named
        .for_each(|extra| extra.fault(format!("There can be only one <{name}> here. Merge them.")));
    first.copied()
}

/// Returns a hint that lists `names` after `opening`, or advises removal if there are none.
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
    /// Records a fault at the start of the text.
    pub fn fault(&self, message: impl Into<String>) {
        self.reader.fault(self.start, message);
    }

    /// Returns the meaning that `meanings` gives to this text, ignoring letter case and extra white
    /// space. If there is none, records a fault that lists the choices.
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

    /// Returns `piece` as a text of its own, whose faults are shown at the start of this text.
    pub fn part(&self, piece: &str) -> Self {
        Self { value: piece.to_owned(), ..self.clone() }
    }

    /// Returns the text as a whole number that is not negative, or records a fault.
    pub fn count(&self) -> Option<usize> {
        self.value.parse().inspect_err(|_| self.fault("Write a whole number, such as 3.")).ok()
    }

    /// Returns the text as a name that a request can give in a directive. Records a fault if it is
    /// empty, or holds white space or a comma.
    pub fn word(&self) -> String {
        if self.value.is_empty()
            || self.value.contains(|character: char| character.is_whitespace() || character == ',')
        {
            self.fault("This is one word without commas, since requests name it in a directive.");
        }
        self.value.clone()
    }

    /// Returns the text trimmed, and with each run of white space reduced to one space.
    pub fn collapsed(&self) -> String {
        self.value.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Runs `read` on the text as SQL. If `read` refuses, records a fault at the matching place in
    /// the act and returns `None`.
    pub fn sql<T>(&self, read: impl FnOnce(&str) -> Result<T, Refusal>) -> Option<T> {
        let report = |refusal: Refusal| {
            let offset = refusal.place().map_or(self.start, |place| self.offset_of(place));
            self.reader.fault(offset, refusal.to_string());
        };
        read(&self.value).map_err(report).ok()
    }

    /// Returns the document's byte offset for `target`, which is a place within the value.
    ///
    /// The value lacks the document's comments and CDATA markers, and has one character for each
    /// entity. So the two are walked side by side.
    fn offset_of(&self, target: Place) -> usize {
        let mut rest = self.reader.text.get(self.start..).unwrap_or_default();
        let mut place = Place::START;
        let mut in_cdata = false;
        // Counts the bytes up to and including the first `end`.
        let length_through = |text: &'_ str, end: &str| {
            text.len() - text.split_once(end).map_or(0, |(_, rest)| rest.len())
        };
        for character in self.value.chars() {
            // Skips the markup that stands before this character.
            loop {
                let skipped = match in_cdata {
                    true if rest.starts_with("]]>") => 3,
                    false if rest.starts_with("<![CDATA[") => 9,
                    false if rest.starts_with("<!--") => length_through(rest, "-->"),
                    _ => break,
                };
                in_cdata = !in_cdata && rest.starts_with("<![");
                rest = rest.get(skipped..).unwrap_or_default();
            }
            if place >= target {
                break;
            }
            let length = if !in_cdata && rest.starts_with('&') {
                length_through(rest, ";")
            } else {
                character.len_utf8()
            };
            rest = rest.get(length..).unwrap_or_default();
            place = place.after(character);
        }
        self.reader.text.len() - rest.len()
    }
}
