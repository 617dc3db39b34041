//! Tests of real `flashd` processes: their control API, their links and their storage.

mod clients;
mod control;
mod founding;
mod http;
mod impostor;
mod links;
mod net;
mod rpc;
// Depending on the crate that has this file would add LDK to every build of these tests.
#[allow(unreachable_pub)]
#[path = "../../../tests/src/skip.rs"]
mod skip;
mod storage;
