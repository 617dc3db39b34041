//! Writes a network for other tools.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use flash_routing::NodeIx;
use flate2::{Compression, write::GzEncoder};

use crate::{Topology, Unit, formats::native};

/// A format to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// Flash's own CSV.
    Native,
    /// For NetworkX, Gephi and igraph. Flash reads it back unchanged.
    GraphMl,
    /// For Graphviz. It is not read back.
    Dot,
}

impl Export {
    /// The format that a file's name suggests, before any `.gz`.
    pub fn for_path(path: &Path) -> Self {
        let name = path.to_string_lossy().to_ascii_lowercase();
        match name.trim_end_matches(".gz").rsplit_once('.') {
            Some((_, "graphml")) => Self::GraphMl,
            Some((_, "dot" | "gv")) => Self::Dot,
            _ => Self::Native,
        }
    }
}

impl Topology {
    /// Writes a file, compressed if its name ends in `.gz`.
    pub fn save(&self, path: &Path, format: Export) -> io::Result<()> {
        let file = File::create(path)?;
        if path.extension().is_none_or(|extension| extension != "gz") {
            return self.export(file, format);
        }
        let mut compressed = GzEncoder::new(file, Compression::default());
        self.export(&mut compressed, format)?;
        compressed.try_finish()
    }

    /// Writes to a stream. In GraphML and DOT a channel is one edge from its `a` to its `b`, with
    /// the native format's columns as attributes.
    pub fn export(&self, output: impl Write, format: Export) -> io::Result<()> {
        let mut output = BufWriter::new(output);
        match format {
            Export::Native => self.write_csv(&mut output)?,
            Export::GraphMl => self.write_graphml(&mut output)?,
            Export::Dot => self.write_dot(&mut output)?,
        }
        output.flush()
    }

    fn write_graphml(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        // Many tools forget which end of an undirected edge came first, so `a` says.
        let mut texts =
            vec![("graph", "unit"), ("node", "label"), ("node", "alias"), ("edge", "a")];
        if self.names.iter().chain(self.aliases.values()).any(|text| text.contains(is_not_xml)) {
            texts.extend([("node", "label_json"), ("node", "alias_json")]);
        }
        let kind = |name: &str| if name.starts_with("enabled") { "boolean" } else { "double" };
        let figures = native::attribute_defaults().map(|(name, _)| name).chain(["capacity"]);
        let keys = (texts.into_iter().map(|(owner, name)| (owner, name, "string")))
            .chain(figures.map(|name| ("edge", name, kind(name))));
        for (owner, name, kind) in keys {
            let key = format!(r#"id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}""#);
            let default = if kind == "boolean" { "<default>true</default>" } else { "" };
            writeln!(out, "  <key {key}>{default}</key>")?;
        }
        let data = |key: &str, text: &str| format!(r#"<data key="{key}">{}</data>"#, xml(text));
        writeln!(out, r#"  <graph edgedefault="undirected">"#)?;
        if self.unit == Unit::Satoshi {
            writeln!(out, "    {}", data("unit", "sat"))?;
        }
        // A text that XML cannot hold is given a second time, as a JSON string.
        let exact_data = |key: &str, text: &str| {
            let exact =
                text.contains(is_not_xml).then(|| data(&format!("{key}_json"), &json(text)));
            data(key, text) + &exact.unwrap_or_default()
        };
        for (position, name) in self.names.iter().enumerate() {
            let alias = self.alias(NodeIx::new(position)).map(|alias| exact_data("alias", alias));
            let (label, alias) = (exact_data("label", name), alias.unwrap_or_default());
            writeln!(out, r#"    <node id="n{position}">{label}{alias}</node>"#)?;
        }
        for (position, channel) in self.channels.iter().enumerate() {
            let [a, b] = channel.ends.map(NodeIx::index);
            write!(out, r#"    <edge id="e{position}" source="n{a}" target="n{b}">"#)?;
            write!(out, "{}", data("a", &format!("n{a}")))?;
            write!(out, "{}", data("capacity", &channel.capacity().to_string()))?;
            // Zeros are written too, since igraph reads a missing number as NaN.
            for ((name, default), value) in
                native::attribute_defaults().zip(native::attributes(channel))
            {
                if let Some(value) = value.as_deref().or(default) {
                    write!(out, "{}", data(name, value))?;
                }
            }
            writeln!(out, "</edge>")?;
        }
        writeln!(out, "  </graph>\n</graphml>")
    }

    fn write_dot(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "graph network {{")?;
        for (position, name) in self.names.iter().enumerate() {
            let label = dot(self.alias(NodeIx::new(position)).unwrap_or(name));
            writeln!(out, r#"  n{position} [label="{label}", tooltip="{}"];"#, dot(name))?;
        }
        for channel in &self.channels {
            let [a, b] = channel.ends.map(NodeIx::index);
            write!(out, r#"  n{a} -- n{b} [capacity="{}""#, channel.capacity())?;
            for ((name, _), value) in native::attribute_defaults().zip(native::attributes(channel))
            {
                if let Some(value) = value {
                    write!(out, r#", {name}="{value}""#)?;
                }
            }
            writeln!(out, "];")?;
        }
        writeln!(out, "}}")
    }
}

/// XML cannot hold most control characters, even escaped.
fn is_not_xml(c: char) -> bool {
    matches!(c, '\0'..' ' | '\u{FFFE}' | '\u{FFFF}') && !matches!(c, '\t' | '\n' | '\r')
}

fn json(text: &str) -> String {
    let string = serde_json::Value::from(text).to_string();
    string.replace('\u{FFFE}', r"\ufffe").replace('\u{FFFF}', r"\uffff")
}

fn xml(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '\t' | '\n' | '\r' => escaped.push_str(&format!("&#{};", u32::from(c))),
            _ if is_not_xml(c) => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}

/// Graphviz reads entities in a label, and gives meaning to a backslash.
fn dot(text: &str) -> String {
    xml(text).replace('\\', r"\\").replace('"', r#"\""#)
}
