//! What programs written against a release rely on. Add to it, and take nothing away.
#![allow(deprecated)]

#[rustfmt::skip]
mod api;
#[rustfmt::skip]
mod api_d3e75b7;
mod behaviour;
mod signatures;
