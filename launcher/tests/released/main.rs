//! What programs written against the first release rely on. Add to it, and take nothing away.
#![allow(deprecated)]

#[rustfmt::skip]
mod api;
mod behaviour;
mod signatures;
