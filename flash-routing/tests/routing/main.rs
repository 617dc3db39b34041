//! The searches and schemes against independent answers, on networks in memory.

mod cases;
mod costs;
mod faults;
mod flare;
mod flash_plus;
mod inputs;
mod limits;
mod network;
mod planner;
mod planted;
mod properties;
mod registry;
mod schemes;
mod searches;
mod silent_whispers;
mod splits;
mod timelocks;
mod versions;
