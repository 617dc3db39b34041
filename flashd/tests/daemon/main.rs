//! Tests of real `flashd` processes: their control API, their links and their storage.

mod control;
mod impostor;
mod links;
mod net;
mod storage;
