//! `report.html`, and each of its charts as an SVG file with its numbers as CSV.
//!
//! A [`Chart`] is only data. A [`Page`] lays charts and tables out; [`run`] makes the page of one
//! run, and `compare` and `paper` make their own.

mod axis;
mod canvas;
mod chart;
mod network;
mod page;
mod plot;
pub(crate) mod run;
pub(crate) mod theme;

pub(crate) use self::{
    axis::{Axis, Unit},
    chart::{Chart, Group, Plot, Series, Spread},
    page::{Block, Headline, Page, Table, Tone},
};
