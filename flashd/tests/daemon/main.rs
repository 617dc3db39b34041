//! Tests of real `flashd` processes: their control API, their links and their storage.

mod clients;
mod control;
mod founding;
mod http;
mod impostor;
mod links;
mod net;
mod rpc;
mod storage;
