//! Flash as a user meets it: the three binaries, real processes and real sockets.

mod agents;
mod bad_input;
mod bench;
mod bolt;
mod by_hand;
mod cases;
mod channels;
mod chaos;
mod circles;
mod data;
mod deploy;
mod engines;
mod hosts;
mod lightning;
mod names;
mod persistent;
mod questions;
mod released;
mod run;
mod upgrade;
mod upgrade_results;
mod watch;

use flash_tests::Lab;
use serde_json::Value;

/// a - b - c, where b charges 1% toward c.
const LINE: &str = "a,b,balance_ab,balance_ba,fee_ppm_ab\na,b,100,100,\nb,c,100,100,10000\n";

/// a, b and c in a ring, with d off c. Only b charges: 1% toward c. a is nearly empty toward c.
const RING: &str = "a,b,balance_ab,balance_ba,fee_ppm_ab\na,b,190,10,\nb,c,100,100,10000\n\
                    c,a,190,10,\nc,d,100,100,\n";

/// Each balance of a node of `flash-net`, in the order of its channels.
fn balances(lab: &Lab, node: &str) -> Vec<String> {
    column(&lab.cli(node, "channels").json()["channels"], "balance")
}

/// One field of each object in a list, as text.
fn column(list: &Value, field: &str) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    list.as_array().unwrap().iter().map(|item| text(&item[field])).collect()
}
