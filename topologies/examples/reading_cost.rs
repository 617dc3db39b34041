//! Measures how the time and memory of each reader grow with its file.
//!
//! `cargo run --release -p flash-topologies --example reading_cost` writes each format at two
//! sizes, ten times apart, and reads each in a process of its own. It needs Linux.

use std::{
    env,
    error::Error,
    fs::{self, File},
    io::{BufWriter, Write},
    process::Command,
};

use flash_topologies::{ReadOptions, TextOptions, Topology, Trace};

/// A format's name, the entries in its smaller file, and what comes before and after them.
const FORMATS: [(&str, usize, &str, &str); 7] = [
    ("native", 165_000, "a,b,balance_ab,balance_ba\n", ""),
    ("ripple", 165_000, "", ""),
    ("edge-list", 30_000, "", ""),
    ("cloth", 30_000, "channel_id,from_node_id,to_node_id,balance,fee_base\n", ""),
    ("lnd", 30_000, "{\"edges\": [\n", "]}"),
    ("cln", 30_000, "{\"channels\": [\n", "]}"),
    ("trace", 1_000_000, "", ""),
];

fn entry(format: &str, at: usize, nodes: usize) -> String {
    let (a, size) = (at % nodes, 20_000 + at * 7919 % 9_000_000);
    let b = (a + 1 + at * 7919 % (nodes - 1)) % nodes;
    let comma = if at == 0 { "" } else { "," };
    let policy = r#"{"min_htlc": "1000", "fee_base_msat": "1000", "fee_rate_milli_msat": "1"}"#;
    let one_way = |from: usize, to: usize| {
        let ends = format!(r#""source": "{from:066x}", "destination": "{to:066x}""#);
        format!(r#"{{{ends}, "short_channel_id": "{at}x1x0", "amount_msat": {size}000}}"#)
    };
    match format {
        "native" => format!("{a},{b},{size}.5,{size}"),
        "ripple" => format!("{a} {b} -0.0 0.0 {size}.25"),
        "edge-list" => format!("{a} {b} {{'capacity': u'{size}'}}"),
        "cloth" => format!("{at},{a},{b},{size},1000\n{at},{b},{a},{size},1000"),
        "lnd" => format!(
            r#"{comma}{{"channel_id": "{at}", "node1_pub": "{a:066x}", "node2_pub": "{b:066x}",
            "capacity": "{size}", "node1_policy": {policy}, "node2_policy": {policy}}}"#
        ),
        "cln" => format!("{comma}{}, {}", one_way(a, b), one_way(b, a)),
        _ => format!("{a},{b},{size}.75"),
    }
}

/// Reads one file, and prints the CPU seconds and the peak resident megabytes.
fn measure(format: &str, path: &str) -> Result<(), Box<dyn Error>> {
    match format {
        "trace" => drop(Trace::read(path.as_ref(), &TextOptions::default())?),
        _ => drop(Topology::read(path.as_ref(), &ReadOptions::default())?),
    }
    let schedule = fs::read_to_string("/proc/self/schedstat")?;
    let seconds = schedule.split(' ').next().unwrap_or_default().parse::<f64>()? / 1e9;
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
    println!("{seconds:7.2} s {:6} MB", peak.ok_or("no VmHWM")?.parse::<u64>()? / 1024);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, format, path] = &env::args().collect::<Vec<_>>()[..] {
        return measure(format, path);
    }
    let folder = tempfile::tempdir()?;
    for (format, smaller, before, after) in FORMATS {
        for entries in [smaller, 10 * smaller] {
            let (path, per_node) =
                (folder.path().join("input"), if format == "trace" { 20 } else { 4 });
            let mut file = BufWriter::new(File::create(&path)?);
            write!(file, "{before}")?;
            for at in 0..entries {
                writeln!(file, "{}", entry(format, at, entries / per_node))?;
            }
            write!(file, "{after}")?;
            let megabytes = file.into_inner()?.metadata()?.len() as f64 / 1e6;
            print!("{format:9} {entries:8} entries {megabytes:6.1} MB file");
            std::io::stdout().flush()?;
            Command::new(env::current_exe()?).arg(format).arg(&path).status()?;
        }
    }
    Ok(())
}
