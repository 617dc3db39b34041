//! Tells JSON, XML, GML and tables apart.

use std::fmt;

use super::Format;
use crate::{Error, text::split::lines};

/// How far down a shell's prompt or a title may push the start.
const PREAMBLE_LINES: usize = 50;

/// The notation that a text format is written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Table,
    Json,
    Xml,
    Gml,
}

impl Syntax {
    /// A text's syntax, and the byte at which that starts. A table finds its own start.
    pub(super) fn find(
        text: &str,
        wanted: Option<Format>,
        is_first_release: bool,
    ) -> Result<(Self, usize), Error> {
        let Some(format) = wanted else {
            let known = if is_first_release {
                &[Self::Json][..]
            } else {
                &[Self::Json, Self::Xml, Self::Gml]
            };
            return Ok(first_of(known, text).unwrap_or((Self::Table, 0)));
        };
        match Self::of(format) {
            Self::Table => Ok((Self::Table, 0)),
            // GML has no fixed start, so its reader judges.
            Self::Gml => Ok(first_of(&[Self::Gml], text).unwrap_or((Self::Gml, 0))),
            syntax => first_of(&[syntax], text).ok_or_else(|| {
                Error::invalid(format!("that format is {syntax}, and this is not"))
                    .read_as(format.name())
            }),
        }
    }

    fn of(format: Format) -> Self {
        match format {
            Format::Lnd | Format::CoreLightning | Format::SimLn => Self::Json,
            Format::NodeLink | Format::Adjacency => Self::Json,
            Format::GraphMl => Self::Xml,
            Format::Gml => Self::Gml,
            _ => Self::Table,
        }
    }

    fn opens(self, text: &str) -> bool {
        let text = text.trim_start();
        let starts = |first: &str, second: &[char]| {
            text.strip_prefix(first).is_some_and(|rest| rest.trim_start().starts_with(second))
        };
        match self {
            Self::Table => false,
            Self::Json => starts("{", &['"', '}']) || starts("[", &['{', ']']),
            Self::Xml => {
                ["<?xml", "<graphml", "<!DOCTYPE", "<!--"].iter().any(|tag| text.starts_with(tag))
            }
            Self::Gml => starts("graph", &['[']) || starts("Creator", &['"']),
        }
    }
}

fn first_of(syntaxes: &[Syntax], text: &str) -> Option<(Syntax, usize)> {
    for line in lines(text).filter(|line| !line.text.trim().is_empty()).take(PREAMBLE_LINES) {
        if let Some(&syntax) = syntaxes.iter().find(|syntax| syntax.opens(&text[line.offset..])) {
            return Some((syntax, line.offset));
        }
        // Below a row of a table, what looks like another syntax is a node's name.
        if line.text.matches([',', ';', '\t']).nth(1).is_some() {
            break;
        }
    }
    None
}

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Table => "table",
            Self::Json => "JSON",
            Self::Xml => "XML",
            Self::Gml => "GML",
        })
    }
}
