//! `report.json`, from which the Python package prints a result, draws it and typesets it.

use std::fmt::Display;

use serde_json::json;

use super::{Block, Page};
use crate::{Error, Folder, chart::Chart};

/// The version of `report.json`. New fields do not change it.
const VERSION: u32 = 1;

impl Page {
    /// Writes what the command `printed`, the `rows` of its first table, and how to draw each chart.
    pub(crate) fn write_data(
        &self,
        folder: &Folder,
        printed: &impl Display,
        rows: &[Vec<String>],
        text_columns: usize,
    ) -> Result<(), Error> {
        let mut charts = Vec::new();
        for block in &self.blocks {
            if let Block::Charts(group) = block {
                charts.extend(group.iter().filter_map(Chart::description));
            }
        }
        let data = json!({
            "version": VERSION,
            "text": printed.to_string(),
            "table": { "rows": rows, "text_columns": text_columns },
            "charts": charts,
        });
        folder.write_json("report.json", &data)
    }
}
