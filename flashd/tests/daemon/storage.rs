use std::fs;

use flashd::control::RpcError;
use serde_json::json;

use crate::net::Net;

/// A network that has made one payment, whose node `a` has then stopped.
fn with_a_stopped() -> Net {
    let mut net = Net::line();
    net.start_all(&[]);
    let paid =
        net.client("a").call("pay", json!({"receiver": "c", "amount": "5", "id": "landmark"}));
    assert_eq!(paid["result"]["status"], "succeeded");
    net.stop("a");
    net
}

fn assert_refused(net: &mut Net, flags: &[&str], cause: &str) {
    let (status, log) = net.try_start("a", "", flags).unwrap_err();
    assert!(
        matches!(status, 1 | 2) && log.contains(cause) && !log.contains("panicked"),
        "{cause}: {log}"
    );
}

#[test]
fn two_processes_cannot_open_one_directory() {
    let mut net = Net::line();
    net.start("a", &[]);
    let pid = net.data_dir("a").running_pid().unwrap();
    assert_refused(&mut net, &[], &format!("in use by process {pid}"));
    net.kill("a");
    assert_eq!(net.data_dir("a").running_pid(), None);
}

#[test]
fn an_id_pays_once_across_a_restart() {
    let mut net = with_a_stopped();
    net.start("a", &[]);
    net.wait_ready();
    let mut client = net.client("a");
    let mut pay = |receiver, amount| {
        client.call("pay", json!({"receiver": receiver, "amount": amount, "id": "landmark"}))
    };
    assert_eq!(pay("c", "5")["result"]["number"], 1);
    assert_eq!(pay("c", "6")["error"]["code"], RpcError::ID_CONFLICT);
    assert_eq!(pay("b", "5")["error"]["code"], RpcError::ID_CONFLICT);
    assert_eq!(net.balances(), ["994", "1006", "995", "1005"]);
}

#[test]
fn a_damaged_database_stops_the_node_and_is_never_replaced() {
    let mut net = with_a_stopped();
    let path = net.data_dir("a").database_path();
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    for place in (0..whole.len()).filter(|&place| whole[place..].starts_with(b"landmark")) {
        flipped[place] ^= 1;
    }
    let mut zeroed = whole.clone();
    zeroed[4096..].fill(0);
    for damaged in
        [Vec::new(), b"not a database".into(), whole[..whole.len() / 2].into(), flipped, zeroed]
    {
        fs::write(&path, &damaged).unwrap();
        for _again in 0..2 {
            assert_refused(&mut net, &[], "node.redb: the database is damaged");
        }
        assert_eq!(fs::metadata(&path).unwrap().len(), damaged.len() as u64);
    }
}

#[test]
fn the_error_for_a_damaged_database_says_which_copy_is_safe_and_that_copy_works() {
    let mut net = with_a_stopped();
    let path = net.data_dir("a").database_path();
    let copy = fs::read(&path).unwrap();
    fs::write(&path, "not a database").unwrap();
    let (_, log) = net.try_start("a", "", &[]).unwrap_err();
    for advice in ["has not run since", "can create money", "do not delete the file"] {
        assert!(log.contains(advice), "{advice}: {log}");
    }
    assert!(!log.contains("restore it from a copy"), "{log}");

    fs::write(&path, copy).unwrap();
    net.start("a", &[]);
    net.wait_ready();
    let repeated = json!({"receiver": "c", "amount": "5", "id": "landmark"});
    assert_eq!(net.client("a").call("pay", repeated)["result"]["number"], 1);
    assert_eq!(net.balances(), ["994", "1006", "995", "1005"]);
}

#[test]
fn a_newer_format_stops_the_node() {
    let mut net = with_a_stopped();
    let database = redb::Database::open(net.data_dir("a").database_path()).unwrap();
    let transaction = database.begin_write().unwrap();
    let table = redb::TableDefinition::<&[u8], &[u8]>::new("flash");
    transaction.open_table(table).unwrap().insert([0].as_slice(), [2].as_slice()).unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert_refused(&mut net, &[], "format 2");
}

#[test]
fn stored_data_is_not_used_for_another_node_or_network_nor_ignored() {
    let mut net = with_a_stopped();
    assert_refused(&mut net, &["--no-storage"], "must run with storage on");

    let topology = net.path().join("topology.csv");
    let original = fs::read_to_string(&topology).unwrap();
    fs::write(&topology, original.replace("a,b,1000", "a,b,2000")).unwrap();
    assert_refused(&mut net, &[], "stored channel 0");
    fs::write(&topology, original).unwrap();

    net.stop("c");
    fs::copy(net.data_dir("c").database_path(), net.data_dir("a").database_path()).unwrap();
    assert_refused(&mut net, &[], "belongs to the node \"c\"");

    fs::remove_file(net.data_dir("a").path().join("key")).unwrap();
    assert_refused(&mut net, &[], "missing beside a database: put back this file alone");
}

#[test]
fn a_write_that_fails_stops_the_node_and_loses_nothing() {
    let mut net = with_a_stopped();
    // A file-size limit fails a write as a full disk does. Shells count it in 512 or 1,024 bytes.
    let blocks = fs::metadata(net.data_dir("a").database_path()).unwrap().len() / 512 + 128;
    net.try_start("a", &format!("ulimit -f {blocks}"), &[]).unwrap();
    net.wait_ready();
    let mut client = net.client("a");
    let mut told = 0;
    'paying: for round in 0..1000 {
        let pay = |i| {
            crate::net::request(
                "pay",
                json!({"receiver": "b", "amount": "0.001", "id": format!("{round:0>100}-{i}")}),
            )
        };
        client.send(&(0..100).flat_map(pay).collect::<Vec<_>>());
        for _ in 0..100 {
            match client.answer()["result"]["status"].as_str() {
                Some("succeeded") => told += 1,
                _ => break 'paying,
            }
        }
    }
    assert!(told < 100_000, "the limit was never reached");
    assert_eq!(net.wait_for_exit("a"), 1);
    assert!(
        net.log("a").contains("node.redb: cannot read or write the database"),
        "{}",
        net.log("a")
    );

    net.start("a", &[]);
    net.wait_ready();
    let thousandths = |text: &String| text.parse::<flash_proto::Amount>().unwrap().micros() / 1000;
    let balances: Vec<_> = net.balances().iter().map(thousandths).collect();
    assert_eq!(balances[0] + balances[1], 2_000_000);
    assert!((told..=told + 100).contains(&(balances[1] - 1_006_000)), "{told} told, {balances:?}");
}
