//! Walks the elements of an XML document, within the limit on nesting.
//!
//! A document type is skipped, so no entity is ever defined, fetched or expanded.

use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};

use crate::{Error, error::quoted, limits, text::split::line_at};

/// GraphML's elements have a handful of attributes.
const ATTRIBUTES_MAX: usize = 256;

/// A start tag, without namespace prefix.
pub(super) struct Element {
    pub(super) name: String,
    attributes: Vec<(String, String)>,
    offset: usize,
}

impl Element {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub(super) fn required(&self, name: &str) -> Result<&str, Error> {
        self.get(name).ok_or_else(|| Error::invalid(format!("<{}> has no {name}", self.name)))
    }
}

pub(super) struct Xml<'a> {
    text: &'a str,
    /// Where in `text` the reader started.
    start: usize,
    reader: Reader<&'a [u8]>,
    depth: usize,
    /// The byte that an error is reported at.
    offset: usize,
}

impl<'a> Xml<'a> {
    pub(super) fn new(text: &'a str, start: usize) -> Self {
        let mut reader = Reader::from_str(&text[start..]);
        reader.config_mut().expand_empty_elements = true;
        Self { text, start, reader, depth: 0, offset: start }
    }

    /// The line of what was read last.
    pub(super) fn line(&self) -> usize {
        line_at(self.text, self.offset)
    }

    /// Makes [`Xml::line`] that of an earlier element.
    pub(super) fn point_at(&mut self, element: &Element) {
        self.offset = element.offset;
    }

    /// Enters the next child of the current element, or leaves that element and returns `None`.
    pub(super) fn child(&mut self) -> Result<Option<Element>, Error> {
        loop {
            match self.event()? {
                Event::Start(tag) => return self.element(&tag).map(Some),
                Event::End(_) | Event::Eof => return Ok(None),
                _ => {}
            }
        }
    }

    /// Leaves the current element, and returns its own text. Its children are skipped.
    pub(super) fn text(&mut self) -> Result<String, Error> {
        let (depth, mut text) = (self.depth, String::new());
        while self.depth >= depth {
            match self.event()? {
                _ if self.depth > depth => {}
                Event::Text(part) => text.push_str(&part.xml10_content()),
                Event::CData(part) => text.push_str(&part.xml10_content()),
                Event::GeneralRef(name) => text.push(entity(&name).ok_or_else(|| {
                    let name = quoted(&name);
                    Error::invalid(format!(
                        "the entity {name} is not standard, and is not expanded"
                    ))
                })?),
                Event::Eof => break,
                _ => {}
            }
        }
        Ok(text)
    }

    fn event(&mut self) -> Result<Event<'a>, Error> {
        self.offset = self.start + self.reader.buffer_position() as usize;
        let event = self.reader.read_event().map_err(bad_xml)?;
        match event {
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::Eof if self.depth > 0 => return Err(Error::invalid("the XML is cut short")),
            _ => {}
        }
        limits::check_nesting(self.depth).map(|()| event)
    }

    fn element(&self, tag: &BytesStart<'_>) -> Result<Element, Error> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(bad_xml)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(bad_xml)?;
            attributes.push((attribute.key.into_inner().into(), value.into_owned()));
            limits::check(attributes.len(), ATTRIBUTES_MAX, "attributes in a tag")?;
        }
        Ok(Element { name: tag.local_name().into_inner().into(), attributes, offset: self.offset })
    }
}

/// The parser's message may hold the file's text, of any length.
fn bad_xml(cause: impl ToString) -> Error {
    let cause: String = cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    Error::invalid(format!("bad XML: {cause}"))
}

/// The character for `&name;`, if that is a number or one of XML's five entities.
pub(super) fn entity(name: &str) -> Option<char> {
    let code = match name.strip_prefix('#') {
        Some(number) => match number.strip_prefix(['x', 'X']) {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?,
            None => number.parse().ok()?,
        },
        None => return quick_xml::escape::resolve_xml_entity(name)?.chars().next(),
    };
    char::from_u32(code)
}
