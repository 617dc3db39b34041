//! Lays out one HTML file that loads nothing and runs no script.

mod data;

use std::io::{self, Write};

use crate::{
    Error, Folder,
    chart::{Chart, share_scales, theme},
    human::{self, escape},
};

#[derive(Debug)]
pub struct Page {
    /// The command that made it.
    pub command: &'static str,
    pub title: String,
    pub subtitle: String,
    /// What a chart shows, in a line, for when it stands alone.
    pub footnote: String,
    pub blocks: Vec<Block>,
}

/// A part of a page. All of its text is escaped on the way out.
#[derive(Debug)]
pub enum Block {
    Headlines(Vec<Headline>),
    Heading(String),
    Text(String),
    Table(Table),
    Charts(Vec<Chart>),
    /// The flags that repeat the run, as a JSON object.
    Settings(serde_json::Value),
}

/// One large figure.
#[derive(Debug)]
pub struct Headline {
    pub label: &'static str,
    pub value: String,
    pub detail: String,
    pub tone: Tone,
}

impl Headline {
    pub fn new(label: &'static str, value: String, detail: String) -> Self {
        Self { label, value, detail, tone: Tone::Plain }
    }

    /// The verdict of one audit or many.
    pub fn audit(ok: bool, detail: String) -> Self {
        let (value, tone) = if ok { ("Passed", Tone::Good) } else { ("Failed", Tone::Bad) };
        Self { label: "Audit", value: value.into(), detail, tone }
    }

    /// A warning, unless no agent was stopped.
    pub(crate) fn stopped_agents(count: usize) -> Option<Self> {
        let detail = "see the end of the page".into();
        let headline = Self::new("Agents stopped", human::count(count), detail);
        (count > 0).then_some(Self { tone: Tone::Bad, ..headline })
    }
}

/// Colours a verdict, which its words must give too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Good,
    Mixed,
    Bad,
}

impl Tone {
    fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Good => "good",
            Self::Mixed => "mixed",
            Self::Bad => "bad",
        }
    }
}

#[derive(Debug)]
pub struct Table {
    /// The header first. A cell's second line is set small.
    pub rows: Vec<Vec<String>>,
    /// How many columns hold text. The rest hold numbers.
    pub text_columns: usize,
    /// The tone of the last cell of each row below the header, if they have one.
    pub tones: Vec<Tone>,
}

impl Table {
    /// Rows that each have a label and then numbers.
    pub fn of_numbers(rows: Vec<Vec<String>>) -> Self {
        Self { rows, text_columns: 1, tones: Vec::new() }
    }

    fn html(&self) -> String {
        let mut html = String::from("<div class=\"table\"><table>\n");
        for (position, row) in self.rows.iter().enumerate() {
            let tag = if position == 0 { "th" } else { "td" };
            let tone = position.checked_sub(1).and_then(|row| self.tones.get(row));
            html += "<tr>";
            for (column, cell) in row.iter().enumerate() {
                let class = match tone {
                    Some(tone) if column + 1 == row.len() => tone.class(),
                    _ if column < self.text_columns => "text",
                    _ => "number",
                };
                let content = match cell.split_once('\n') {
                    Some((main, aside)) => {
                        format!("{}<small>{}</small>", escape(main), escape(aside))
                    }
                    None => escape(cell),
                };
                html += &format!("<{tag} class=\"{class}\">{content}</{tag}>");
            }
            html += "</tr>\n";
        }
        html + "</table></div>\n"
    }
}

impl Page {
    /// Writes `report.html`, and `charts/NAME.svg` and `charts/NAME.csv` for each chart. A chart
    /// that is blank gets only its CSV file, which a script may expect.
    pub fn write(&self, folder: &Folder) -> Result<(), Error> {
        let mut body = String::new();
        for (position, block) in self.blocks.iter().enumerate() {
            let heads_nothing = match self.blocks.get(position + 1) {
                Some(Block::Charts(charts)) => charts.iter().all(Chart::is_blank),
                _ => false,
            };
            body += &match block {
                Block::Headlines(headlines) => headlines_html(headlines),
                Block::Heading(_) if heads_nothing => continue,
                Block::Heading(text) => format!("<h2>{}</h2>\n", escape(text)),
                Block::Text(text) => format!("<p>{}</p>\n", escape(text)),
                Block::Table(table) => table.html(),
                Block::Settings(settings) => settings_html(settings),
                Block::Charts(charts) => write_charts(folder, charts, &self.footnote)?,
            };
        }
        folder.write("report.html", |out| self.write_html(out, &body))
    }

    fn write_html(&self, out: &mut impl Write, body: &str) -> io::Result<()> {
        write!(
            out,
            include_str!("page.html"),
            title = escape(&self.title),
            subtitle = escape(&self.subtitle),
            command = self.command,
            page_css = include_str!("page.css"),
            chart_css = theme::chart_css(),
            body = body,
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}

/// Writes the files of charts that stand together, and returns their place in the page.
fn write_charts(folder: &Folder, charts: &[Chart], footnote: &str) -> Result<String, Error> {
    let mut shown = Vec::new();
    for chart in charts {
        folder.write(&format!("charts/{}.csv", chart.name), |out| chart.write_csv(out))?;
        if chart.is_blank() {
            // One that is left from an earlier run would pass for this run's.
            folder.remove(&format!("charts/{}.svg", chart.name))?;
        } else {
            shown.push(chart.clone());
        }
    }
    if shown.is_empty() {
        return Ok(String::new());
    }
    share_scales(&mut shown);
    let mut figures = String::new();
    for chart in &shown {
        figures += &write_figure(folder, chart, footnote)?;
    }
    Ok(format!("<div class=\"charts\">\n{figures}</div>\n"))
}

/// Writes a chart's SVG file, and returns its place in the page.
fn write_figure(folder: &Folder, chart: &Chart, footnote: &str) -> Result<String, Error> {
    let mut inline = String::new();
    folder.write(&format!("charts/{}.svg", chart.name), |out| {
        let drawing = chart.draw(footnote)?;
        inline = drawing.inline();
        out.write_all(drawing.standalone().as_bytes())
    })?;
    Ok(format!(
        "<figure>\n{inline}<figcaption>{} <code>{}</code></figcaption>\n</figure>\n",
        escape(&chart.caption),
        escape(&chart.name),
    ))
}

fn headlines_html(headlines: &[Headline]) -> String {
    let one = |Headline { label, value, detail, tone }: &Headline| {
        let (class, value, detail) = (tone.class(), escape(value), escape(detail));
        format!("<div>{label}<b class=\"{class}\">{value}</b>{detail}</div>\n")
    };
    format!("<div class=\"headlines\">\n{}</div>\n", headlines.iter().map(one).collect::<String>())
}

fn settings_html(settings: &serde_json::Value) -> String {
    let set = settings.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    let one = |(name, value): (&String, &serde_json::Value)| {
        let value = value.as_str().map_or_else(|| value.to_string(), String::from);
        format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escape(name), escape(&value))
    };
    match set.map(one).collect::<String>() {
        list if list.is_empty() => list,
        list => format!("<h2>Settings</h2>\n<dl>\n{list}</dl>\n"),
    }
}
