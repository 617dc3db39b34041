//! The live page of a running network.
//!
//! One task per node polls its control API into a shared [`picture::Picture`], and the page fetches
//! that once per second. So the nodes do the same work however many pages are open.

mod count;
mod picture;
mod poll;
mod server;
mod traffic;

pub(crate) use server::Server;
