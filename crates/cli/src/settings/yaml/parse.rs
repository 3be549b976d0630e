//! From YAML's events to a tree.

use std::collections::HashMap;
use std::ops::Range;

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, ScanError, Span};

use super::{Mistake, Node, QUOTE_IT, Value, joined};

const MAX_DEPTH: usize = 32;
/// Aliases of aliases could otherwise fill the memory.
const MAX_ALIASES: usize = 16;

struct Builder<'a, I> {
    text: &'a str,
    events: I,
    anchors: HashMap<usize, Node>,
    aliases: usize,
    /// Where a `#` is text.
    scalars: Vec<Range<usize>>,
}

enum Item {
    Node(Node),
    Nothing { line: usize },
    End,
}

fn mistake(line: usize, key: &str, why: impl Into<String>) -> Mistake {
    Mistake { line, key: key.into(), why: why.into() }
}

impl Node {
    pub(in crate::settings) fn parse(text: &str) -> Result<Self, Mistake> {
        let (anchors, aliases, scalars) = Default::default();
        let mut builder =
            Builder { text, events: Parser::new_from_str(text), anchors, aliases, scalars };
        let root = builder.document();
        // Such a comment is the likely cause of any error after it.
        if let Some(line) = builder.comment_after(&['[', ','], None) {
            return Err(mistake(line, "", format!("a value is lost: {QUOTE_IT}")));
        }
        root
    }
}

impl<'a, I: Iterator<Item = Result<(Event<'a>, Span), ScanError>>> Builder<'a, I> {
    fn document(&mut self) -> Result<Node, Mistake> {
        let root = match self.item("", 0)? {
            Item::Node(node) => node,
            Item::Nothing { .. } | Item::End => Node { line: 1, value: Value::Map(Vec::new()) },
        };
        match self.item("", 0)? {
            Item::Node(second) => {
                Err(mistake(second.line, "", "a second document begins; remove the `---`"))
            }
            _ => Ok(root),
        }
    }

    /// The first line, or only the given one, where `#word` follows one of these characters.
    fn comment_after(&self, before: &[char], only: Option<usize>) -> Option<usize> {
        let mut start = 0;
        for (index, line) in self.text.split_inclusive('\n').enumerate() {
            let is_comment =
                |at: &usize| !self.scalars.iter().any(|text| text.contains(&(start + at)));
            if let Some(at) = line.match_indices('#').map(|(at, _)| at).find(is_comment)
                && only.is_none_or(|only| only == index + 1)
                && line[at + 1..].starts_with(char::is_alphanumeric)
                && line[..at].trim_end().ends_with(before)
            {
                return Some(index + 1);
            }
            start += line.len();
        }
        None
    }

    fn item(&mut self, key: &str, depth: usize) -> Result<Item, Mistake> {
        while let Some(event) = self.events.next() {
            let (event, span) = event.map_err(|error| {
                mistake(
                    error.marker().line(),
                    key,
                    format!("{}; check the indentation and the quotes", error.info()),
                )
            })?;
            let line = span.start.line();
            let (value, anchor_id) = match event {
                _ if depth > MAX_DEPTH => return Err(mistake(line, "", "it is nested too deeply")),
                Event::Scalar { value, style, anchor_id, .. } => {
                    self.scalars.extend(span.byte_range());
                    if matches!(style, ScalarStyle::Plain { .. })
                        && matches!(&*value, "" | "~" | "null")
                    {
                        return Ok(Item::Nothing { line });
                    }
                    (Value::Text(value.into()), anchor_id)
                }
                Event::SequenceStart { anchor_id, .. } => (self.list(key, depth)?, anchor_id),
                Event::MappingStart { anchor_id, .. } => (self.map(key, depth)?, anchor_id),
                Event::Alias { anchor_id, .. } => {
                    self.aliases += 1;
                    let node = self.anchors.get(&anchor_id).filter(|_| self.aliases <= MAX_ALIASES);
                    let why = format!("an alias needs a value, and there may be {MAX_ALIASES}");
                    return node.cloned().map(Item::Node).ok_or_else(|| mistake(line, key, why));
                }
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => break,
                _ => continue,
            };
            let node = Node { line, value };
            if anchor_id != 0 {
                self.anchors.insert(anchor_id, node.clone());
            }
            return Ok(Item::Node(node));
        }
        Ok(Item::End)
    }

    fn list(&mut self, key: &str, depth: usize) -> Result<Value, Mistake> {
        let mut items = Vec::new();
        loop {
            match self.item(key, depth + 1)? {
                Item::Node(node) => items.push(node),
                Item::Nothing { line } => {
                    let line = self.comment_after(&['-'], None).unwrap_or(line);
                    return Err(mistake(line, key, format!("an entry is empty: {QUOTE_IT}")));
                }
                Item::End => return Ok(Value::List(items)),
            }
        }
    }

    fn map(&mut self, parent: &str, depth: usize) -> Result<Value, Mistake> {
        let mut entries: Vec<(String, Node)> = Vec::new();
        loop {
            let (line, name) = match self.item(parent, depth + 1)? {
                Item::Node(Node { line, value: Value::Text(name) }) => (line, name),
                Item::Node(Node { line, .. }) | Item::Nothing { line } => {
                    return Err(mistake(
                        line,
                        parent,
                        "a key must be a word; quote a value that has `{` or `: `",
                    ));
                }
                Item::End => return Ok(Value::Map(entries)),
            };
            let key = joined(parent, &name);
            if let Some((_, first)) = entries.iter().find(|(other, _)| *other == name) {
                return Err(mistake(
                    line,
                    &key,
                    format!("it is also on line {}; remove one", first.line),
                ));
            }
            match self.item(&key, depth + 1)? {
                Item::Node(node) => entries.push((name, Node { line, ..node })),
                _ if self.comment_after(&[':'], Some(line)).is_some() => {
                    return Err(mistake(line, &key, format!("its value is lost: {QUOTE_IT}")));
                }
                _ => {}
            }
        }
    }
}
