//! GML: keys with values, where a value is a number, a string or a list of more keys in brackets.

use std::borrow::Cow;

use super::{Collector, Edge, Node};
use crate::{
    Error,
    builder::Builder,
    error::quoted,
    limits,
    text::{split::line_at, value},
};

/// Reads the GML that starts at byte `start`.
pub(in crate::formats) fn read(
    text: &str,
    start: usize,
    network: &mut Builder,
) -> Result<(), Error> {
    let mut parser = Parser { text, at: start, entry_start: start, depth: 0 };
    let mut graph = Collector::new(network);
    // NetworkX numbers the nodes, and puts their names in `label`.
    graph.is_counter = |id| id.parse::<i64>().is_ok();
    read_file(&mut parser, &mut graph).map_err(|e| e.at(line_at(text, parser.entry_start)))?;
    graph.finish()
}

fn read_file(parser: &mut Parser<'_>, graph: &mut Collector<'_>) -> Result<(), Error> {
    let mut has_graph = false;
    while let Some((key, value)) = parser.entry()? {
        match (key, value) {
            ("graph", Value::List) if has_graph => {
                return Err(Error::invalid("a second graph starts here"));
            }
            ("graph", Value::List) => {
                has_graph = true;
                read_graph(parser, graph)?;
            }
            (_, value) => drop(parser.text_of(value)?),
        }
    }
    if has_graph { Ok(()) } else { Err(Error::invalid("there is no graph [ … ]")) }
}

fn read_graph(parser: &mut Parser<'_>, graph: &mut Collector<'_>) -> Result<(), Error> {
    // `directed` may follow the edges. The second pass reports any fault that stops this one.
    let directed = is_directed(parser.clone()).unwrap_or(false);
    while let Some((key, value)) = parser.entry()? {
        match (key, value) {
            ("node", Value::List) => {
                let mut node = Node::default();
                let [id] =
                    parser.element(["id"], |k, text| graph.node_attribute(&mut node, k, text))?;
                graph.node(&id, node)?;
            }
            ("edge", Value::List) => {
                let mut edge = Edge::default();
                let attribute = |key: &str, text: &str| graph.edge_attribute(&mut edge, key, text);
                let [source, target] = parser.element(["source", "target"], attribute)?;
                graph.edge([&source, &target], directed, edge)?;
            }
            ("directed", value) => drop(flag(&parser.text_of(value)?)?),
            (key, value) => graph.graph_attribute(key, &parser.text_of(value)?)?,
        }
    }
    Ok(())
}

fn is_directed(mut parser: Parser<'_>) -> Result<bool, Error> {
    while let Some((key, value)) = parser.entry()? {
        let text = parser.text_of(value)?;
        if key == "directed" {
            return flag(&text);
        }
    }
    Ok(false)
}

fn flag(text: &str) -> Result<bool, Error> {
    value::flag(text).map_err(|cause| Error::invalid(format!("directed {}: {cause}", quoted(text))))
}

enum Value<'a> {
    Text(Cow<'a, str>),
    /// The parser is now inside it.
    List,
}

#[derive(Clone)]
struct Parser<'a> {
    text: &'a str,
    at: usize,
    /// The byte that an error is reported at.
    entry_start: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The next key and value, or `None` at the end of the current list or of the file.
    fn entry(&mut self) -> Result<Option<(&'a str, Value<'a>)>, Error> {
        let key = self.token()?;
        self.entry_start = self.at - key.len();
        match key {
            "" if self.depth == 0 => return Ok(None),
            "" => return Err(Error::invalid("the file is cut short: a list is not closed")),
            "]" if self.depth > 0 => {
                self.depth -= 1;
                return Ok(None);
            }
            _ if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {}
            _ => return Err(Error::invalid(format!("expected a key, found {}", quoted(key)))),
        }
        let value = match self.token()? {
            "" | "]" => return Err(Error::invalid(format!("{} has no value", quoted(key)))),
            "[" => {
                self.depth += 1;
                limits::check_nesting(self.depth)?;
                Value::List
            }
            string if string.starts_with('"') => {
                Value::Text(unescape(&string[1..string.len() - 1]))
            }
            word => Value::Text(word.into()),
        };
        Ok(Some((key, value)))
    }

    /// A value's text. A list is skipped.
    fn text_of(&mut self, value: Value<'a>) -> Result<Cow<'a, str>, Error> {
        if let Value::Text(text) = value {
            return Ok(text);
        }
        let (depth, start) = (self.depth, self.entry_start);
        while self.depth >= depth {
            self.entry()?;
        }
        self.entry_start = start;
        Ok("[ … ]".into())
    }

    /// Reads the rest of a node or an edge. Returns the values of the `required` keys, and gives
    /// every other entry to `attribute`.
    fn element<const N: usize>(
        &mut self,
        required: [&str; N],
        mut attribute: impl FnMut(&str, &str) -> Result<(), Error>,
    ) -> Result<[Cow<'a, str>; N], Error> {
        let (start, mut values) = (self.entry_start, [const { Cow::Borrowed("") }; N]);
        while let Some((key, value)) = self.entry()? {
            let text = self.text_of(value)?;
            match required.iter().position(|&name| name == key) {
                Some(at) if values[at].is_empty() => values[at] = text,
                Some(_) => return Err(Error::invalid(format!("{key} is given twice"))),
                None => attribute(key, &text)?,
            }
        }
        self.entry_start = start;
        match values.iter().position(|value| value.is_empty()) {
            Some(at) => Err(Error::invalid(format!("{} is missing", required[at]))),
            None => Ok(values),
        }
    }

    /// The next bracket, word or string with its quotes. It is empty at the end of the file.
    fn token(&mut self) -> Result<&'a str, Error> {
        let mut rest = self.text[self.at..].trim_start();
        while let Some(comment) = rest.strip_prefix('#') {
            rest = comment.trim_start_matches(|c| c != '\n' && c != '\r').trim_start();
        }
        self.at = self.text.len() - rest.len();
        let length = match rest.bytes().next() {
            Some(b'[' | b']') => 1,
            Some(b'"') => match rest[1..].find('"') {
                Some(inside) => inside + 2,
                None => {
                    self.entry_start = self.at;
                    return Err(Error::invalid("a quote is not closed"));
                }
            },
            _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)).unwrap_or(rest.len()),
        };
        self.at += length;
        Ok(&rest[..length])
    }
}

/// Decodes `&#233;`, `&#xE9;` and XML's five named entities. Any other `&` is text.
fn unescape(string: &str) -> Cow<'_, str> {
    let Some((first, rest)) = string.split_once('&') else { return string.into() };
    let mut text = String::from(first);
    for piece in rest.split('&') {
        let entity = piece
            .split_once(';')
            .and_then(|(name, after)| Some((super::xml::entity(name)?, after)));
        let (character, after) = entity.unwrap_or(('&', piece));
        text.push(character);
        text.push_str(after);
    }
    text.into()
}
